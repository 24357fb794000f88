"""Reads a Pyomo model into arrays, once, without changing it."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import BlockData
from pyomo.gdp import Disjunct, Disjunction
from pyomo.gdp.disjunct import DisjunctData
from pyomo.network import Arc

from loa.clock import Clock
from loa.errors import LoaError
from loa.problem.expressions import Expressions
from loa.problem.gdp import Draft, Gdp
from loa.problem.lifting import Undefined
from loa.problem.linear import ONE, Linear, total

MOST_VARIABLES = 500_000
INFINITE = 1e20  # as in HiGHS, Ipopt and SCIP

# Components that would change the problem, and what the user can do about each.
UNSUPPORTED = {
    "Complementarity": "Apply the 'mpec.simple_disjunction' transformation first.",
    "DerivativeVar": "Discretise the model first.",
    "Integral": "Discretise the model first.",
    "ExternalGreyBoxBlock": "Write its equations as constraints.",
}


@dataclass
class Scope:
    """What must hold where one indicator column is 1."""

    column: int
    constraints: list[Any] = field(default_factory=list)
    statements: list[Any] = field(default_factory=list)
    ordered_sets: list[Any] = field(default_factory=list)
    disjunctions: list[Any] = field(default_factory=list)
    disjuncts: list[Any] = field(default_factory=list)  # declared here
    objectives: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class Reading:
    """A model in arrays, with the way back to its components."""

    gdp: Gdp
    variables: list[tuple[Any, int]]  # each free Var or BooleanVar, and its column
    twins: list[tuple[Any, Any]]  # each BooleanVar that a binary Var stands for, and that Var
    disjuncts: list[tuple[Any, int]]
    scopes: list[Scope]
    objective: Any
    maximise: bool
    originals: dict[int, Any] | None  # by the id of its copy, if a copy of the model was read


def read_model(model: Any, clock: Clock | None = None) -> Reading:
    if not isinstance(model, BlockData):
        raise LoaError(
            f"Expected a Pyomo ConcreteModel, got {type(model).__name__}. "
            "Use loa.read(path) for a file and loa.example(name) for a bundled case."
        )
    if not model.parent_component().is_constructed():
        raise LoaError("This is an abstract model. Solve model.create_instance(data) instead.")
    blocks = (pyo.Block, Disjunct)
    count = sum(len(var) for var in model.component_objects(pyo.Var, descend_into=blocks))
    if count > MOST_VARIABLES:
        raise LoaError(
            f"The model has {count:,} variables, and loa's limit is {MOST_VARIABLES:,}: beyond it "
            "the relaxation outgrows memory. Solve a part of the model, or a coarser one."
        )
    originals = None
    if any(model.component_data_objects(Arc, active=True, descend_into=blocks)):
        model, originals = _with_arcs_expanded(model)
    with np.errstate(all="ignore"):
        return _Reader(clock or Clock()).read(model, originals)


def is_maximised(model: Any) -> bool:
    """The sense of a model that there was no time to read."""
    objectives = model.component_data_objects(pyo.Objective, active=True)
    return any(objective.sense == pyo.maximize for objective in objectives)


def _with_arcs_expanded(model: Any) -> tuple[Any, dict[int, Any]]:
    import pyomo.environ

    memo: dict[Any, Any] = {}
    copy = model.clone(memo)
    variables = model.component_data_objects(
        (pyo.Var, pyo.BooleanVar), descend_into=(pyo.Block, Disjunct)
    )
    originals = {id(memo[id(var)]): var for var in variables if id(var) in memo}
    pyomo.environ.TransformationFactory("network.expand_arcs").apply_to(copy)
    return copy, originals


class _Reader:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.draft = Draft()
        self.expressions = Expressions(self.draft, self._variable, clock)
        self.columns: dict[int, int] = {}
        self.variables: list[tuple[Any, int]] = []
        self.twins: dict[int, tuple[Any, Any]] = {}
        self.disjuncts: dict[int, tuple[Any, int]] = {}
        self.scopes: list[Scope] = []

    def read(self, model: Any, originals: dict[int, Any] | None) -> Reading:
        self._survey(model)
        objective = self._only_objective()
        maximise = objective is not None and objective.sense == pyo.maximize
        if objective is not None:
            self.draft.scope, self.draft.source = ONE, objective
            try:
                self.draft.objective = self._form(objective.expr) * (-1 if maximise else 1)
            except Undefined:
                raise self._undefined() from None
        for scope in self.scopes:
            self._read_scope(scope)
        return Reading(
            gdp=self.draft.finish(),
            variables=self.variables,
            twins=list(self.twins.values()),
            disjuncts=list(self.disjuncts.values()),
            scopes=self.scopes,
            objective=objective,
            maximise=maximise,
            originals=originals,
        )

    def _survey(self, model: Any) -> None:
        """Find every scope, parents first, and tie the indicators together."""
        found: dict[int, tuple[Any, Scope]] = {}
        pending = deque([model])
        while pending:
            self.clock.check()
            block = pending.popleft()
            if id(block) not in found:
                scope = Scope(ONE if block is model else self._indicator(block))
                found[id(block)] = block, self._collect(block, scope)
                members = (d for disjunction in scope.disjunctions for d in disjunction.disjuncts)
                pending.extend(d for d in (*scope.disjuncts, *members) if d.active)
        scopes = {scope.column: scope for _, scope in found.values()}
        uses = Counter(
            id(d) for s in scopes.values() for group in s.disjunctions for d in group.disjuncts
        )
        order = deque([ONE])
        while order:
            scope = scopes[order.popleft()]
            self.scopes.append(scope)
            order.extend(column for column in self._open_children(scope, uses) if column in scopes)
        if len(self.scopes) < len(scopes):
            lost = next(b for b, s in found.values() if s.column not in {ONE, *self.draft.parent})
            raise LoaError(
                f"Disjunct '{lost}' is chosen only by a Disjunction inside itself. "
                "Move that Disjunction out of it."
            )

    def _collect(self, block: Any, scope: Scope) -> Scope:
        kinds = {
            pyo.Constraint: scope.constraints,
            pyo.LogicalConstraint: scope.statements,
            pyo.SOSConstraint: scope.ordered_sets,
            pyo.Objective: scope.objectives,
            Disjunction: scope.disjunctions,
            Disjunct: scope.disjuncts,
            pyo.Block: (blocks := [block]),
        }
        seen = set()  # a Reference shows the same component again
        for inner in blocks:
            for component in inner.component_objects(active=True, descend_into=False):
                if remedy := UNSUPPORTED.get(component.ctype.__name__):
                    kind = component.ctype.__name__
                    raise LoaError(f"loa cannot read the {kind} '{component}'. {remedy}")
                if (members := kinds.get(component.ctype)) is not None:
                    for data in component.values():
                        if data.active and id(data) not in seen and not _borrowed(component, data):
                            seen.add(id(data))
                            members.append(data)
        return scope

    def _open_children(self, scope: Scope, uses: Counter[int]) -> Iterator[int]:
        draft = self.draft
        draft.scope, here = scope.column, Linear.of(scope.column)
        alone = [disjunct for disjunct in scope.disjuncts if not uses[id(disjunct)]]
        for disjunction in scope.disjunctions:
            draft.source = disjunction
            members = [self._indicator(disjunct) for disjunct in disjunction.disjuncts]
            if disjunction.xor and all(uses[id(d)] == 1 for d in disjunction.disjuncts):
                draft.choice(members)
                yield from members
                continue
            count = total(map(Linear.of, members))
            draft.require(count - here, 0.0, 0.0 if disjunction.xor else math.inf, ONE)
            alone += disjunction.disjuncts
        for disjunct in scope.disjuncts + alone if scope.column != ONE else ():
            draft.require(Linear.of(self._indicator(disjunct)) - here, -math.inf, 0.0, ONE)
        for disjunct in alone:
            if (column := self._indicator(disjunct)) not in draft.parent:
                draft.optional(column)
                yield column

    def _indicator(self, disjunct: Any) -> int:
        if id(disjunct) not in self.disjuncts:
            binary = disjunct.binary_indicator_var
            if not disjunct.active and not (binary.fixed and not binary.value):
                raise LoaError(
                    f"Disjunct '{disjunct}' is deactivated but may still be chosen. "
                    "Fix its indicator_var to False, or activate it."
                )
            column = self.columns[id(binary)] = self.draft.variable(0.0, 1.0, True, binary)
            if binary.fixed:
                self.draft.lower[column] = self.draft.upper[column] = self._fixed_value(binary)
            else:
                self.draft.lower[column], self.draft.upper[column] = self._bounds(binary)
                self.variables.append((binary, column))
            self.disjuncts[id(disjunct)] = disjunct, column
        return self.disjuncts[id(disjunct)][1]

    def _only_objective(self) -> Any:
        objectives = [objective for scope in self.scopes for objective in scope.objectives]
        if len(objectives) > 1:
            names = ", ".join(f"'{objective}'" for objective in objectives[:5])
            raise LoaError(f"More than one objective is active: {names}. Deactivate all but one.")
        if objectives and not self.scopes[0].objectives:
            raise LoaError(
                f"The objective '{objectives[0]}' is inside a Disjunct. Move it to the model, and "
                "let each disjunct set a cost variable."
            )
        return objectives[0] if objectives else None

    def _read_scope(self, scope: Scope) -> None:
        draft = self.draft
        draft.scope = scope.column
        try:
            for constraint in scope.constraints:
                self._read_constraint(constraint)
            for statement in scope.statements:
                draft.source = statement
                self.expressions.logic.require(statement.expr, self.expressions.read)
        except Undefined:
            if scope.column == ONE:
                raise self._undefined() from None
            draft.forbid(scope.column)
        for ordered_set in scope.ordered_sets:
            self._read_ordered_set(ordered_set)

    def _read_constraint(self, constraint: Any) -> None:
        self.clock.check()
        self.draft.source = constraint
        try:
            lower, body, upper = constraint.to_bounded_expression()
        except ValueError as error:
            raise LoaError(f"Cannot read '{constraint}': {error} Split it in two.") from None
        low = -math.inf if lower is None else _capped(self.expressions.number(lower))
        high = math.inf if upper is None else _capped(self.expressions.number(upper))
        if low > -math.inf or high < math.inf:
            self.draft.require(self._form(body), low, high)

    def _read_ordered_set(self, ordered_set: Any) -> None:
        """At most `level` neighbours are nonzero: one window is open, and the rest are 0."""
        draft, members = self.draft, ordered_members(ordered_set)
        draft.source = ordered_set
        count = len(members) - ordered_set.level + 1
        if count < 2:
            return
        windows = [Linear.of(draft.binary()) for _ in range(count)]
        draft.require(total(windows) - Linear.of(draft.scope), 0.0, 0.0, ONE)
        for k, var in enumerate(members):
            covered = draft.binary()
            covering = windows[max(0, k - ordered_set.level + 1) : k + 1]
            draft.require(total(covering) - Linear.of(covered), 0.0, 0.0, ONE)
            draft.require(self._variable(var), 0.0, 0.0, draft.optional(covered))

    def _form(self, expression: Any) -> Linear:
        form = self.expressions.read(expression)
        if not all(map(math.isfinite, form.values())):
            raise LoaError(f"'{self.draft.source}' has an infinite coefficient. Make it finite.")
        return self.expressions.lift.convexified(form) if self.draft.terms else form

    def _variable(self, var: Any) -> Linear:
        if var.is_logical_type() and (binary := var.get_associated_binary()) is not None:
            if var.fixed:
                value = self._fixed_value(var)
                self.draft.require(self._variable(binary), value, value, ONE)
            else:
                self.twins[id(var)] = var, binary
                return self._variable(binary)
        if var.fixed:
            return Linear.number(self._fixed_value(var))
        if id(var) not in self.columns:
            logical = var.is_logical_type()
            lower, upper = (0.0, 1.0) if logical else self._bounds(var)
            column = self.draft.variable(lower, upper, logical or var.is_integer(), var)
            if _under_deactivated_disjunct(var):
                self.draft.forbid(column)
            self.columns[id(var)] = column
            self.variables.append((var, column))
        return Linear({self.columns[id(var)]: 1.0})

    def _bounds(self, var: Any) -> tuple[float, float]:
        if not (var.is_continuous() or var.is_integer()):
            raise LoaError(
                f"The domain of '{var}' is neither an interval nor a range of integers. "
                "Use Reals or Integers with bounds, and a Disjunction for the gaps."
            )
        try:
            lower, upper = var.bounds
        except ValueError as error:
            raise LoaError(f"Cannot evaluate the bounds of '{var}': {error}") from None
        low = -math.inf if lower is None else _capped(float(lower))
        high = math.inf if upper is None else _capped(float(upper))
        if var.is_integer():
            return float(np.ceil(low - 1e-9)), float(np.floor(high + 1e-9))
        return low, high

    @staticmethod
    def _fixed_value(var: Any) -> float:
        if var.value is None or not math.isfinite(var.value):
            raise LoaError(f"'{var}' is fixed at {var.value}. Give it a value, or unfix it.")
        return float(var.value)

    def _undefined(self) -> LoaError:
        return LoaError(
            f"'{self.draft.source}' has a constant part with no value, such as log(0) or 1/0. "
            "Check its parameters and fixed variables."
        )


def ordered_members(ordered_set: Any) -> list[Any]:
    return [var for var, _ in sorted(ordered_set.get_items(), key=lambda item: pyo.value(item[1]))]


def _capped(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITE else value


def _enclosing_disjuncts(component: Any) -> Iterator[Any]:
    while (component := component.parent_block()) is not None:
        if isinstance(component, DisjunctData) and component.ctype is Disjunct:
            yield component


def _borrowed(component: Any, data: Any) -> bool:
    """Whether a Reference shows, in one scope, something that lives in another."""
    return component.is_reference() and (
        next(_enclosing_disjuncts(component), None) is not next(_enclosing_disjuncts(data), None)
    )


def _under_deactivated_disjunct(var: Any) -> bool:
    """Whether this is the indicator of a disjunct nested in one that is ruled out."""
    block = var.parent_block()
    if not isinstance(block, DisjunctData) or var is not block.binary_indicator_var:
        return False
    return any(
        not outer.active and outer.indicator_var.fixed and not outer.indicator_var.value
        for outer in _enclosing_disjuncts(block)
    )
