"""Reads a Pyomo model into arrays, once, without changing it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData

from loa.arrays import Floats
from loa.errors import LoaError
from loa.meter import Meter
from loa.problem.gdp import Draft, Gdp
from loa.problem.linear import ONE, Linear, total
from loa.problem.scaling import Scaling
from loa.reading.arcs import BLOCKS, Expanded, expand_arcs
from loa.reading.components import Scope, check_nesting, ordered_members
from loa.reading.constructs.big_ms import add_exact_row, largest_step
from loa.reading.constructs.complementarity import Relation
from loa.reading.constructs.domains import Span, restrict
from loa.reading.constructs.kernel_blocks import is_kernel, kernel_variables
from loa.reading.expressions.algebra import Expressions
from loa.reading.lifting.lifter import Undefined
from loa.reading.lifting.shares import add_shares
from loa.reading.scopes import ordered_scopes
from loa.reading.variables import Variables
from loa.tolerances import EPSILON

MOST_VARIABLES = 500_000


@dataclass(frozen=True)
class Style:
    """How a model is read. The default takes it as it is written."""

    scalings: dict[int, Scaling] = field(default_factory=dict)  # by the id of a variable
    cost_unit: float = 1.0
    reformulates: bool = False  # whether vast big-Ms and vanishing ratios get exact forms
    keeps_vast_limits: bool = False
    easing: float = 0.0  # the share of its size by which each row is widened
    residues: frozenset[int] = frozenset()  # the ids of the constraints that were found to be 0 = 0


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
    source: Expanded
    scalings: dict[int, Scaling]  # by column, for the variables that are not read as they are
    declared: tuple[Floats, Floats]  # the bounds of each column's variable, in its own units
    domains: dict[int, list[Span]]  # by column, for the variables whose domains have gaps
    has_cases: bool  # whether the model's own rows hide choices, as Expr_if and floor do
    style: Style
    big_ms: dict[int, float]  # by the id of a constraint, the most that an integer adds to it
    notes: list[str]

    @property
    def cost_factor(self) -> float:
        """The model's objective is this times the problem's."""
        return -self.style.cost_unit if self.maximise else self.style.cost_unit

    def original(self, component: Any) -> Any:
        """The user's own component, or None, where a copy was read."""
        return self.source.original(component)


def read_model(model: Any, meter: Meter | None = None, style: Style | None = None) -> Reading:
    _check_readable(model)
    source = Expanded(model) if is_kernel(model) else expand_arcs(model)
    return read_again(source, meter or Meter(), style or Style())


def rescaled(reading: Reading, scalings: dict[int, Scaling], cost_unit: float) -> Style:
    """The reading's style, with these of its columns and its cost scaled further."""
    scalings = reading.scalings | {
        j: reading.scalings.get(j, Scaling()).then(f) for j, f in scalings.items()
    }
    by_variable = {id(var): scalings[j] for var, j in reading.variables if j in scalings}
    style = reading.style
    return replace(style, scalings=by_variable, cost_unit=style.cost_unit * cost_unit)


def read_again(source: Expanded, meter: Meter, style: Style) -> Reading:
    # Each full collection would walk the whole model, and reading makes no garbage cycles.
    with PauseGC(), np.errstate(all="ignore"):
        return _Reader(meter, style).read(source)


def is_maximised(model: Any) -> bool:
    """The sense of a model that there was no time to read."""
    objectives = model.component_data_objects(pyo.Objective, active=True)
    return any(objective.sense == pyo.maximize for objective in objectives)


def _check_readable(model: Any) -> None:
    if not (isinstance(model, BlockData) or is_kernel(model)):
        raise LoaError(
            f"Expected a Pyomo ConcreteModel, got {type(model).__name__}. "
            "Use loa.read(path) for a file and loa.example(name) for a bundled case."
        )
    if not (is_kernel(model) or model.parent_component().is_constructed()):
        raise LoaError("This is an abstract model. Solve model.create_instance(data) instead.")
    if not model.active:
        raise LoaError(f"The model '{model}' is deactivated. Activate it first.")
    if is_kernel(model):
        count = len(kernel_variables(model))
    else:
        check_nesting(model)
        declared = model.component_objects(pyo.Var, descend_into=BLOCKS)
        count = sum(len(var) for var in declared if not var.is_reference())
    if count > MOST_VARIABLES:
        raise LoaError(
            f"The model has {count:,} variables, and loa's limit is {MOST_VARIABLES:,}: beyond it "
            "the relaxation outgrows memory. Solve a part of the model, or a coarser one."
        )


class _Reader:
    def __init__(self, meter: Meter, style: Style) -> None:
        self.meter, self.style = meter, style
        self.draft = Draft(style.keeps_vast_limits)
        self.variables = Variables(self.draft, style.scalings)
        self._big_ms: dict[int, float] = {}
        self._residues = set(self.style.residues)
        self.expressions = Expressions(self.draft, self.variables.form, meter)

    def read(self, source: Expanded) -> Reading:
        scopes = ordered_scopes(source.model, self.variables, self.meter)
        objective = _only_objective(scopes)
        maximise = objective is not None and objective.sense == pyo.maximize
        if objective is not None:
            self.draft.scope, self.draft.source = ONE, objective
            try:
                factor = (-1 if maximise else 1) / self.style.cost_unit
                self.draft.objective = self._form(objective.expr) * factor
            except Undefined:
                raise self._undefined() from None
        for scope in scopes:
            self._read_scope(scope)
        self._read_domains()
        self.expressions.jumps.finish(self.variables.scalings)
        self.expressions.lift.finish()
        if self.style.reformulates:
            add_shares(self.expressions.lift)
        notes = self.variables.forbid_empty_ranges(source.model)
        gdp = self.draft.finish()
        # Each node of an expression has been counted as it was read.
        self.meter.work += 8e-4 + 3.5e-5 * (len(gdp.body.rows) + len(gdp.body.terms) + len(scopes))
        lower, upper = gdp.body.lower.copy(), gdp.body.upper.copy()
        for column, bounds in self.variables.declared.items():
            lower[column], upper[column] = bounds
        return Reading(
            gdp=gdp,
            variables=self.variables.free,
            twins=list(self.variables.twins.values()),
            disjuncts=list(self.variables.disjuncts.values()),
            scopes=scopes,
            objective=objective,
            maximise=maximise,
            source=source,
            scalings=self.variables.scalings,
            declared=(lower, upper),
            domains={column: spans for _, column, spans in self.variables.gapped},
            has_cases=self.expressions.jumps.is_used
            or bool(self.variables.gapped)
            or any(scope.pairs for scope in scopes),
            style=replace(self.style, residues=frozenset(self._residues)),
            big_ms=self._big_ms,
            notes=notes,
        )

    def _read_scope(self, scope: Scope) -> None:
        draft = self.draft
        draft.scope = scope.column
        try:
            for constraint in scope.constraints:
                self._read_constraint(constraint)
            for pair, cases in scope.pairs:
                self._read_pair(pair, cases)
            for statement in scope.statements:
                self.meter.check()
                draft.source = statement
                self.expressions.logic.require(statement.expr, self.expressions.read)
            for ordered_set in scope.ordered_sets:
                self._read_ordered_set(ordered_set)
        except Undefined:
            if scope.column == ONE:
                raise self._undefined() from None
            draft.forbid(scope.column)

    def _read_constraint(self, constraint: Any) -> None:
        self.meter.check()
        self.draft.source = constraint
        try:
            lower, body, upper = constraint.to_bounded_expression()
        except ValueError as error:
            raise LoaError(f"Cannot read '{constraint}': {error} Split it in two.") from None
        low = -math.inf if lower is None else self.expressions.number(lower)
        high = math.inf if upper is None else self.expressions.number(upper)
        if low == -math.inf and high == math.inf:
            return
        form = self._form(body)
        # Only the user's own numbers tell, as a unit of 2 ** -52 makes any balance look like one.
        if not self.style.scalings and low <= 0 <= high and _is_residue(form):
            self._residues.add(id(constraint))
        if id(constraint) in self._residues:
            return  # leaving it out only relaxes the model, and each point is still checked
        draft = self.draft
        if ease := self.style.easing:
            ease *= min(max(map(abs, [*form.values(), low if low > -math.inf else high])), 1.0)
            low, high = low - ease, high + ease
        low, high = draft.limits(form, low, high)
        count = len(draft.rows)
        draft.require(form, low, high)
        if low == high and len(draft.rows) > count:
            self.expressions.jumps.equations.append(draft.rows[-1][0])
        if big_m := largest_step(draft, form):
            self._big_ms[id(constraint)] = big_m
            if self.style.reformulates:
                add_exact_row(self.expressions, body, form, low, high)

    def _read_pair(self, pair: Any, cases: list[list[Relation]]) -> None:
        self.meter.check()
        draft = self.draft
        draft.source = pair
        rows = [[(self._form(body), low, high) for low, body, high in case] for case in cases]
        scopes = [draft.scope] if len(cases) == 1 else [draft.binary() for _ in cases]
        if len(cases) > 1:
            draft.choice(scopes)
        for scope, case in zip(scopes, rows, strict=True):
            for row in case:
                draft.require(*row, scope)

    def _read_domains(self) -> None:
        self.draft.scope = ONE
        for var, _, spans in self.variables.gapped:
            self.meter.check()
            self.draft.source = f"the domain of {var}"
            restrict(self.draft, self.variables.form(var), spans)

    def _read_ordered_set(self, ordered_set: Any) -> None:
        """At most `level` neighbours are nonzero: one window is open, and the rest are 0."""
        draft, members = self.draft, ordered_members(ordered_set)
        draft.source = ordered_set
        forms = [self.variables.form(var) for var in members]
        count = len(members) - ordered_set.level + 1
        if count < 2:
            return
        windows = [Linear.of(draft.binary()) for _ in range(count)]
        draft.require(total(windows) - Linear.of(draft.scope), 0.0, 0.0, ONE)
        for k, form in enumerate(forms):
            self.meter.check()
            covered = draft.binary()
            covering = windows[max(0, k - ordered_set.level + 1) : k + 1]
            draft.require(total(covering) - Linear.of(covered), 0.0, 0.0, ONE)
            draft.require(form, 0.0, 0.0, draft.optional(covered))

    def _form(self, expression: Any) -> Linear:
        try:
            form = self.expressions.read(expression)
        except OverflowError:
            form = Linear.number(math.inf)
        self.draft.check_finite(form)
        return self.expressions.lift.convexified(form) if self.draft.terms else form

    def _undefined(self) -> LoaError:
        return LoaError(
            f"'{self.draft.source}' has a constant part with no value, such as log(0) or 1/0. "
            "Check its parameters and fixed variables."
        )


def _is_residue(form: Linear) -> bool:
    """Whether each coefficient is what Python leaves of a sum such as 0.7 + 0.2 + 0.1 - 1."""
    entries = form.values()
    return bool(form) and all(abs(a) < 8 * EPSILON and a % (EPSILON / 16) == 0 for a in entries)


def _only_objective(scopes: list[Scope]) -> Any:
    objectives = [objective for scope in scopes for objective in scope.objectives]
    if len(objectives) > 1:
        names = ", ".join(f"'{objective}'" for objective in objectives[:5])
        raise LoaError(f"More than one objective is active: {names}. Deactivate all but one.")
    if objectives and not scopes[0].objectives:
        raise LoaError(
            f"The objective '{objectives[0]}' is inside a Disjunct. Move it to the model, and "
            "let each disjunct set a cost variable."
        )
    return objectives[0] if objectives else None
