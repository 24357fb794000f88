"""The grammar of an .nl file (Gay 2005): a header of ten lines, then segments in any order."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyomo.core.expr import LinearExpression, MonomialTermExpression

from loa.errors import LoaError
from loa.formats.nl.operators import LIST, NAMES, OPERATORS, REFUSED, add, as_number, build
from loa.formats.nl.tokens import BinaryTokens, TextTokens, Tokens
from loa.reading.expressions.externals import EXTERNALS

_HEADER_LINES = 10


@dataclass(frozen=True)
class Header:
    options: tuple[int, ...]  # a .sol file echoes them, and the tolerance
    bound_tolerance: float | None
    variables: int
    constraints: int
    objectives: int
    defined_variables: int
    jacobian_entries: int
    gradient_entries: int
    integer_columns: tuple[range, ...]
    binary_columns: range
    like_scip: bool  # it counts nonlinear variables in objectives that are all linear


@dataclass
class Row:
    """A constraint, an objective or a defined variable: a linear part plus a nonlinear one."""

    nonlinear: Any = None
    linear: list[tuple[int, float]] = field(default_factory=list)
    maximise: bool = False
    nonlinear_columns: int = 0  # how many variables its nonlinear part holds

    def body(self, variables: list[Any]) -> Any:
        terms = [
            variables[column]
            if factor == 1
            else MonomialTermExpression((factor, variables[column]))
            for column, factor in self.linear
            if factor
        ]
        return add(*([LinearExpression(terms)] if len(terms) > 1 else terms), self.nonlinear)


@dataclass(frozen=True)
class SuffixTable:
    name: str
    target: int  # 0 variables, 1 constraints, 2 objectives, 3 the problem
    values: dict[int, float]


def read_header(path: Path, data: bytes) -> tuple[Header, Tokens]:
    """The header, which is text in both encodings, and the tokens that follow it."""
    if data[:1] not in (b"g", b"b"):
        raise LoaError(
            f"{path}, line 1: this is not an .nl file, which starts with 'g' (text) or "
            "'b' (binary)."
        )
    binary = data.startswith(b"b")
    rest = data.split(b"\n", _HEADER_LINES)[_HEADER_LINES:] if binary else []
    start = len(data) - len(rest[0]) if rest else len(data)
    text = TextTokens(path, data[:start])

    def counts(required: int, known: int) -> list[int]:
        text.record()
        numbers = [text.integer() for _ in range(max(required, text.fields_left()))]
        # Each thing counted takes at least a byte, so this also caps what is allocated.
        for number in numbers:
            if not 0 <= number <= len(data):
                raise text.error(
                    f"the header claims a size of {number}, which a file of {len(data)} bytes "
                    "cannot hold. The file is damaged or truncated: write it again"
                )
        return (numbers + [0] * known)[:known]

    text.key()
    option_count = text.count(9, "options") if text.fields_left() else 0
    options = tuple(text.integer() for _ in range(option_count))
    extras = [text.real() for _ in range(text.fields_left())]
    variables, constraints, objectives, _, _, logical = counts(3, 6)
    if logical:
        raise text.error(
            "logical constraints in an .nl file are not supported. State them as algebraic ones"
        )
    _, nonlinear_objectives = counts(2, 2)
    counts(2, 2)
    in_constraints, in_objectives, in_both = counts(2, 3)
    nonlinear = max(in_constraints, in_objectives)
    if nonlinear > variables or in_both > min(in_constraints, in_objectives):
        raise text.error(f"these counts of nonlinear variables do not fit {variables} variables")
    _, _, arithmetic = counts(2, 3)
    if binary and arithmetic > 2:
        raise text.error("the numbers are not in IEEE format. Write the file as text")
    binaries, integers, of_both, of_constraints, of_objectives = counts(2, 5)
    if (
        binaries + integers > variables - nonlinear
        or of_both > in_both
        or of_constraints > in_constraints - in_both
        or of_objectives > nonlinear - in_constraints
    ):
        raise text.error(f"these counts of integer variables do not fit {variables} variables")
    jacobian_entries, gradient_entries = counts(2, 2)
    text.record()  # the longest names, which are in other files
    while text.fields_left():
        text.integer()
    header = Header(
        options=options,
        bound_tolerance=extras[0] if extras and options[1:2] == (3,) else None,
        variables=variables,
        constraints=constraints,
        objectives=objectives,
        defined_variables=sum(counts(5, 5)),
        jacobian_entries=jacobian_entries,
        gradient_entries=gradient_entries,
        # Columns are sorted into four groups, and the integers of each group come last in it.
        integer_columns=(
            range(in_both - of_both, in_both),
            range(in_constraints - of_constraints, in_constraints),
            range(nonlinear - of_objectives, nonlinear),
            range(variables - integers, variables),
        ),
        binary_columns=range(variables - integers - binaries, variables - integers),
        like_scip=in_objectives > 0 and not nonlinear_objectives,
    )
    return header, BinaryTokens(path, data, start, arithmetic == 2) if binary else text


class Segments:
    """Everything after the header, with expressions built on the given Pyomo variables."""

    def __init__(
        self, tokens: Tokens, header: Header, variables: list[Any], share: Callable[[Any], Any]
    ) -> None:
        """`share` wraps a defined variable's expression, so that its users share one copy."""
        self._tokens = tokens
        self._header = header
        self._share = share
        self._symbols = variables + [None] * header.defined_variables
        self._used: set[int] = set()  # the symbols in the row that is being read
        self._has_column_lengths = False
        self._functions: dict[int, str] = {}
        self.constraints = [Row() for _ in range(header.constraints)]
        self.objectives = [Row() for _ in range(header.objectives)]
        self.row_bounds: list[tuple[float, float]] = []
        self.column_bounds: list[tuple[float, float]] = []
        # By row: its column, and which of that column's bounds count (1 lower, 2 upper, 3 both).
        self.complements: dict[int, tuple[int, int]] = {}
        self.start: dict[int, float] = {}
        self.suffixes: list[SuffixTable] = []
        while not tokens.at_end():
            self._segment(tokens.key())
        self._check_complete()

    def _segment(self, key: str) -> None:
        tokens, header = self._tokens, self._header
        match key:
            case "C":
                self._nonlinear_part(self._row(self.constraints, "constraint"))
            case "O":
                objective = self._row(self.objectives, "objective")
                objective.maximise = tokens.integer() != 0
                self._nonlinear_part(objective)
            case "J":
                self._linear_part(self._row(self.constraints, "constraint"))
            case "G":
                self._linear_part(self._row(self.objectives, "objective"))
            case "V":
                self._defined_variable()
            case "F":
                index, _, _ = (tokens.integer() for _ in range(3))  # its kind, and its arity
                self._functions[index] = tokens.name()
            case "S":
                self._suffix()
            case "r":
                self.row_bounds = [self._bounds(row) for row in range(header.constraints)]
            case "b":
                self.column_bounds = [self._bounds() for _ in range(header.variables)]
            case "x":
                self.start.update(self._entries(header.variables, "variable"))
            case "d":
                self._entries(header.constraints, "constraint")
            case "k":
                self._has_column_lengths = True
                for _ in range(tokens.count(header.variables, "column lengths")):
                    tokens.record()
                    tokens.integer()
            case _:
                raise tokens.error(f"expected the start of a segment, found {key!r}")

    def _row(self, rows: list[Row], what: str) -> Row:
        return rows[self._tokens.index(len(rows), what)]

    def _nonlinear_part(self, row: Row) -> None:
        if row.nonlinear is not None:
            raise self._tokens.error("this row's expression was given before")
        self._used.clear()
        row.nonlinear = self._expression()
        row.nonlinear_columns = len(self._used)

    def _linear_part(self, row: Row) -> None:
        if row.linear:
            raise self._tokens.error("this row's linear part was given before")
        row.linear = self._entries(self._header.variables, "variable")

    def _entries(self, size: int, what: str) -> list[tuple[int, float]]:
        return self._tokens.entries(self._tokens.count(size, "entries"), size, what)

    def _defined_variable(self) -> None:
        tokens = self._tokens
        index = tokens.index(len(self._symbols), "variable")
        if self._symbols[index] is not None:
            raise tokens.error(f"variable {index} exists already")
        count = tokens.count(len(self._symbols), "entries")
        tokens.integer()  # which row uses it
        terms = []
        for _ in range(count):
            tokens.record()
            terms.append(self._symbol() * tokens.finite(tokens.real()))
        body = self._apply(add, [*terms, self._expression()])
        self._symbols[index] = body if isinstance(body, float) else self._share(body)

    def _symbol(self) -> Any:
        index = self._tokens.index(len(self._symbols), "variable")
        if self._symbols[index] is None:
            raise self._tokens.error(f"variable {index} is used before it is defined")
        self._used.add(index)
        return self._symbols[index]

    def _suffix(self) -> None:
        tokens, header = self._tokens, self._header
        kind = tokens.integer()
        target, is_real = kind & 3, kind & 4
        size = (header.variables, header.constraints, header.objectives, 1)[target]
        count = tokens.count(size, "suffix values")
        table = SuffixTable(tokens.name(), target, {})
        for _ in range(count):
            tokens.record()
            index = tokens.index(size, "item")
            # Some writers put 1.0 in a text file's integer suffix.
            as_real = is_real or isinstance(tokens, TextTokens)
            table.values[index] = tokens.real() if as_real else tokens.integer()
        self.suffixes.append(table)

    def _bounds(self, row: int | None = None) -> tuple[float, float]:
        tokens = self._tokens
        lower, upper = -math.inf, math.inf
        match tokens.key():
            case "0":
                lower, upper = tokens.real(), tokens.real()
            case "1":
                upper = tokens.real()
            case "2":
                lower = tokens.real()
            case "3":
                pass
            case "4":
                lower = upper = tokens.real()
            case "5" if row is not None:
                sides, column = tokens.integer(), tokens.integer() - 1
                if not (0 <= sides <= 3 and 0 <= column < self._header.variables):
                    raise tokens.error(f"no variable {column + 1} has bounds of kind {sides}")
                self.complements[row] = column, sides
            case other:
                raise tokens.error(f"expected a kind of bound, found {other!r}")
        if not (lower < math.inf and upper > -math.inf):
            raise tokens.error(f"{lower} to {upper} is not a range of numbers")
        return lower, upper

    def _expression(self) -> Any:
        """Read prefix notation with a stack, as files nest deeper than Python may recurse."""
        tokens = self._tokens
        waiting: list[tuple[Callable[..., Any], int, list[Any]]] = []
        while True:
            key = tokens.key()
            if key in "of":
                waiting.append((*(self._operator() if key == "o" else self._call()), []))
                continue
            if key == "v":
                value = self._symbol()
            elif key in "nsl":
                value = tokens.finite(tokens.constant(key))
            else:
                raise tokens.error(f"expected an operator, a variable or a number, found {key!r}")
            while waiting:
                function, arity, operands = waiting[-1]
                operands.append(value)
                if len(operands) < arity:
                    break
                waiting.pop()
                value = self._apply(function, operands)
            else:
                return as_number(value)

    def _operator(self) -> tuple[Callable[..., Any], int]:
        tokens = self._tokens
        code = tokens.integer()
        if code not in OPERATORS:
            name = REFUSED.get(code, "unknown")
            raise tokens.error(
                f"the operator o{code} ({name}) is not supported. Rewrite it with {NAMES}"
            )
        name, function, count = OPERATORS[code]
        if count == LIST:
            tokens.record()
            if (count := tokens.integer()) < 1:
                raise tokens.error(f"a {name} cannot have {count} terms")
        return function, count

    def _call(self) -> tuple[Callable[..., Any], int]:
        tokens = self._tokens
        index, count = tokens.integer(), tokens.integer()
        if index not in self._functions:
            raise tokens.error(f"function {index} is used before it is declared")
        name = self._functions[index]
        if name not in EXTERNALS:
            raise tokens.error(
                f"the imported function '{name}' is not supported. Those that loa knows are "
                f"{', '.join(EXTERNALS)}. Write it out with {NAMES}"
            )
        if count != EXTERNALS[name].arity:
            raise tokens.error(f"the function '{name}' cannot have {count} arguments")
        return EXTERNALS[name].build, count

    def _apply(self, function: Callable[..., Any], operands: list[Any]) -> Any:
        try:
            value = build(function, operands)
            is_number = isinstance(value, int | float | complex)
            return self._tokens.finite(float(value)) if is_number else value
        except (ArithmeticError, TypeError, ValueError):
            raise self._tokens.error("the expression that ends here has no real value") from None

    def _jacobian_entries(self) -> int:
        """SCIP counts the variables of a nonlinear row in the header, but lists them in no J.

        Any other file must list them all: there, a missing J may have held a coefficient.
        """
        if self._header.like_scip and not self._has_column_lengths:
            return sum(len(row.linear) or row.nonlinear_columns for row in self.constraints)
        return sum(len(row.linear) for row in self.constraints)

    def _check_complete(self) -> None:
        """A file that is cut between two segments is well formed, but it is another model."""
        header = self._header
        present = {
            "expressions": all(
                row.nonlinear is not None for row in self.constraints + self.objectives
            ),
            "constraint bounds": len(self.row_bounds) == header.constraints,
            "variable bounds": len(self.column_bounds) == header.variables,
            "constraint coefficients": self._jacobian_entries() >= header.jacobian_entries,
            "objective coefficients": (
                sum(len(row.linear) for row in self.objectives) >= header.gradient_entries
            ),
        }
        for what, is_present in present.items():
            if not is_present:
                raise self._tokens.error(
                    f"the file ends without all the {what} that its header declares. "
                    "It is truncated: write it again"
                )
