"""The linear relaxation of a problem, over any box inside its bounds."""

import copy
import ctypes
import math
from ctypes import POINTER, c_double, c_int, c_int64, c_void_p
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from loa.arrays import Basis, Box, Floats, Ints
from loa.backends.highs import LinearProgram
from loa.backends.lp import LpSolution, Simplex, solution_of
from loa.kernel import structs
from loa.kernel.library import TICK, Doubles, Handle, Integers, function
from loa.kernel.structs import Ending
from loa.meter import Meter
from loa.presolve.probe import Implications
from loa.presolve.recovery.reduce import Reduced
from loa.problem import witness
from loa.problem.graph.inputs import Inputs, find_inputs
from loa.problem.native import copied_rows, native_problem, native_rows
from loa.problem.problem import Problem
from loa.problem.rows import Rows, spans
from loa.problem.sides import find_sides
from loa.relaxations.cuts.indicators import find_indicators
from loa.relaxations.cuts.perspectives import find_perspectives, served_by
from loa.relaxations.cuts.planes import Planes
from loa.relaxations.cuts.products import BoundProducts
from loa.relaxations.cuts.shapes import find_shapes
from loa.relaxations.cuts.tangents import tangent_rows
from loa.relaxations.essential import essential_sides

_Host = POINTER(structs.Host)
_new = function("relaxation_new", c_void_p, POINTER(structs.Estimators))
_free = function("relaxation_free", None, c_void_p)
_estimate = function("estimate", None, c_void_p)
_relax = function("relax", c_int, c_void_p, _Host, c_double, c_int)
_obbt = function("obbt", c_int, c_void_p, _Host, Integers, c_int, c_double, c_int64, c_double)
_touch = function("touch", None, c_void_p, Doubles)
_errors = function("errors", None, c_void_p, Doubles, Doubles)
_planes_at = function("planes_at", None, c_void_p, Doubles, Doubles)


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one box's LP hands on to the boxes inside it."""

    points: Floats  # where the movable tangents touch
    basis: Basis | None = None


class Workspace:
    """Views of the arrays of one of the kernel's relaxations."""

    def __init__(self, native: Any, owner: Handle) -> None:
        self.native, self.owner, self.answer = native, owner, native.lp.contents.answer
        size = native.program.size
        self.box = native.program.lower.view(size), native.program.upper.view(size)
        self.points = native.points.view(native.point_count)
        self.basis = self.answer.basis.view(size + native.program.rows.count)

    @property
    def start(self) -> WarmStart:
        return WarmStart(self.points.copy(), self.basis.copy())

    def restart(self, start: WarmStart) -> None:
        self.points[:] = start.points
        self.basis[:] = structs.SLACK if start.basis is None else start.basis


class Relaxation:
    """Each term's envelope and, if `cuts` are given, those and the planes of shapes.

    The problem may be a strengthened form of one that was `reduced`. The work of building it goes
    on the `meter`, if there is one.
    """

    def __init__(
        self,
        problem: Problem,
        cuts: BoundProducts | None = None,
        reduced: Reduced | None = None,
        meter: Meter | None = None,
    ) -> None:
        self.problem = problem
        self.cuts = BoundProducts.none() if cuts is None else cuts
        convex = reduced and reduced.convex_sides
        self.sides = convex or find_sides(problem.with_rows(cuts.fixed) if cuts else problem)
        shapes = [] if cuts is None else find_shapes(problem, self.sides)
        perspectives = [] if cuts is None else find_perspectives(problem, self.sides)
        self.sides = self.essential = served_by(perspectives, problem, self.sides)
        if reduced and not convex:
            self.essential = essential_sides(reduced.stated, problem, perspectives)
        self.planes = Planes(problem, self.sides, shapes, perspectives)
        self.implications = reduced.implications if reduced else Implications.blank()
        self.indicators = find_indicators(problem, self.implications)
        self.pool = Rows.empty()  # cuts that hold in the boxes that it is used on
        self.inputs = Inputs.none(problem)  # a tree's root finds them
        self.reach = 10.0  # how far out tangents go on a range with no end
        if meter is not None:
            terms, work = problem.terms, 1.1e-3 + 7e-8 * problem.entries
            if cuts is not None:  # shapes and perspectives are sought in loops over the terms
                curves = len(terms) - len(terms.products)
                work += 5e-4 + 1.5e-7 * problem.entries + 1.5e-6 * len(terms) + 2.4e-5 * curves
            meter.work += work + 2e-4 * len(terms.curves)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name not in ("native", "space")}

    @cached_property
    def native(self) -> Any:
        return structs.Estimators(
            problem=ctypes.pointer(native_problem(self.problem)),
            box=structs.Box(lower=self.problem.lower, upper=self.problem.upper),
            under=self.sides.under,
            over=self.sides.over,
            curvature=self.sides.curvature,
            essential=np.column_stack([self.essential.over, self.essential.under]),
            cuts=self.cuts.native(),
            **self.planes.native(),
            inputs=structs.Inputs(
                count=len(self.inputs.columns), column=self.inputs.columns, mask=self.inputs.masks
            ),
            indicators=self.indicators.native(),
            implications=self.implications.native(),
            pool=native_rows(self.pool),
        )

    @cached_property
    def space(self) -> Workspace:
        handle = Handle(_new(self.native), _free, self.native)
        return Workspace(structs.Relaxation.from_address(handle.address), handle)

    def _set(self, lower: Floats, upper: Floats, start: WarmStart) -> Workspace:
        space = self.space
        space.box[0][:], space.box[1][:], space.native.reach = lower, upper, self.reach
        space.restart(start)
        return space

    def within(self, lower: Floats, upper: Floats) -> "Relaxation":
        """The same estimators, for the problem on a smaller box."""
        narrowed = copy.copy(self)
        narrowed.problem = self.problem.within(lower, upper)
        return narrowed

    def with_inputs(self) -> "Relaxation":
        """For a tree, which splits them first. The ratios of perspectives are better still."""
        other = copy.copy(self)
        if self.essential.nonconvex.any() and not len(self.planes.perspectives.term):
            other.inputs = find_inputs(self.problem)
        return other

    def with_pool(self, cuts: Rows) -> "Relaxation":
        other = copy.copy(self)
        other.pool = cuts
        # A root has many rounds of cuts, and all else stays as the kernel has it.
        other.native = structs.Estimators(**self.native.given | {"pool": native_rows(cuts)})
        return other

    def cold_start(self) -> WarmStart:
        return WarmStart(np.full(len(self.space.points), np.nan))

    def program(self, lower: Floats, upper: Floats, points: Floats) -> LinearProgram:
        space = self._set(lower, upper, WarmStart(points))
        _estimate(space.owner)
        program = space.native.program
        rows = copied_rows(program.rows, program.rows.count - 1)  # the last is for the cost
        rows = rows.merged() if self.planes.repeats_columns else rows
        return LinearProgram(self.problem.cost, lower, upper, rows)

    def envelope_rows(self, terms: Ints) -> Ints:
        """Where the program holds the envelopes of these terms."""
        first = self.space.native.first_row.view(len(self.problem.terms) + 1)
        return spans(first[terms], np.diff(first)[terms])

    def tangents(self, x: Floats) -> Rows:
        """Rows that touch the convex parts at x, valid on the whole of the problem's box."""
        entries = np.empty(len(self.planes.row))
        _planes_at(self.space.owner, x, entries)
        return Rows.stack(
            tangent_rows(self.problem, self.sides, x),
            tangent_rows(self.problem, self.sides, x, self.planes.perspectives),
            self.planes.rows(entries, x),
        )

    def touching(self, x: Floats, lower: Floats, upper: Floats, points: Floats) -> Floats:
        """The points with one tangent of every convex part moved to x."""
        space = self._set(lower, upper, WarmStart(points))
        _touch(space.owner, x)
        return space.points.copy()

    def errors(self, x: Floats) -> Floats:
        """How far each term is from its true value at x, where branching would help."""
        errors = np.empty(len(self.problem.terms))
        _errors(self.space.owner, x, errors)
        return errors

    def solve(
        self,
        simplex: Simplex,
        lower: Floats,
        upper: Floats,
        start: WarmStart,
        cutoff: float = math.inf,
        rounds: int = 1,
    ) -> tuple[LpSolution, WarmStart]:
        """Solve the LP, and again with tangents at its solution for as long as they pay."""
        simplex.meter.check()
        space, host = self._set(lower, upper, start), simplex.host
        ending = _relax(space.owner, host.native, cutoff, rounds)
        self.reach = space.native.reach
        if (
            witness.active
            and (x := witness.active.inside(self.problem.within(lower, upper))) is not None
        ):
            rows = copied_rows(space.native.program.rows, space.native.program.rows.count)
            witness.active.check_lp(
                "estimators and cuts", x, rows, self.problem.cost, space.answer.bound
            )
        return solution_of(ending, space.answer, space.native.program, host), space.start

    def obbt(
        self,
        simplex: Simplex,
        box: Box,
        start: WarmStart,
        columns: Ints,
        cutoff: float,
        work: float,
        reward: float = math.inf,
    ) -> Box | None:
        """Optimisation-based bound tightening: minimise and maximise each column below the cutoff.

        It returns None if nothing is below the cutoff. Each whole range that it removes earns it
        the `reward` of work, and it stops once it has spent what it has earned.
        """
        space, host = self._set(*box, start), simplex.host
        ticks = int(work / TICK)
        ending = _obbt(
            space.owner, host.native, columns, len(columns), cutoff, ticks, reward / TICK
        )
        solution_of(ending, space.answer, space.native.program, host)
        left = None if ending == Ending.INFEASIBLE else (space.box[0].copy(), space.box[1].copy())
        witness.follow("OBBT", self.problem, box, left, cutoff)
        return left
