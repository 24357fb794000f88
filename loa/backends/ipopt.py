"""Local solves by the Ipopt in CasADi's wheel. They propose points and prove nothing."""

import os
from functools import cache
from typing import Any, Protocol

import numpy as np

from loa.arrays import Floats, Ints, among, distinct, without
from loa.backends.attempts import attempts_of
from loa.backends.highs import magnitudes
from loa.meter import Meter, Tally
from loa.problem.problem import Problem
from loa.problem.rows import Rows, power_of_two
from loa.problem.terms import Terms

# An executable gets these too, so each must be known to Ipopt 3.13.2, which IDAES ships.
OPTIONS = {
    "bound_relax_factor": 0.0,
    "mu_strategy": "adaptive",
    "max_iter": 120,
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "acceptable_iter": 10,
    "acceptable_dual_inf_tol": 1e-4,
}
# MUMPS's own choice is this one, AMF, for small systems. For large ones it may be METIS, whose
# licence does not allow commercial use.
ORDERING = {"mumps_pivot_order": 2}
# With no file name, Ipopt does not read the ipopt.opt that may lie in the current folder.
IN_PROCESS = {"sb": "yes", "print_level": 0, "option_file_name": "", **ORDERING}
QUIET = {
    "no_nlp_grad": True,
    "calc_lam_p": False,
    "print_time": False,
    "show_eval_warnings": False,
    "inputs_check": False,
}
LONGEST = 2.0  # the work of one of the many local solves of a search
FEW_ENTRIES = 1000  # of a Jacobian, below which its factors stay small
NAME = "The built-in Ipopt"
REMEDY = "Install the package casadi again, or give an executable in the option `ipopt`."


class LocalSolver(Protocol):
    """Made for one problem with no switches. Integer columns are treated as continuous."""

    converged: bool  # whether the last solve is known to have met its tolerances

    def __init__(self, problem: Problem, meter: Meter) -> None: ...

    def solve(self, lower: Floats, upper: Floats, start: Floats) -> Floats | None:
        """Wherever the solver ends within the box, feasible or not. The caller checks.

        Both methods raise `SubsolverError` if the solver cannot be run.
        """


@cache
def casadi() -> Any:
    """CasADi with Ipopt loaded, and with no idle BLAS threads."""
    import casadi

    preset = os.environ.get("OPENBLAS_NUM_THREADS")
    os.environ["OPENBLAS_NUM_THREADS"] = preset or "1"
    try:
        casadi.has_nlpsol("ipopt")
    finally:
        if preset is None:
            del os.environ["OPENBLAS_NUM_THREADS"]
    return casadi


class Ipopt:
    """Solves in scaled columns. A result that feeds no other term is replaced by its term."""

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem, self.meter, self.converged = problem, meter, False
        self._attempts = attempts_of(NAME, REMEDY, meter)
        self._attempts.check()
        terms = problem.terms
        inner = among(terms.result, terms.arguments)
        self._own = without(np.arange(problem.size), terms.result[~inner])
        magnitude = magnitudes(problem.lower, problem.upper).clip(1e-9, 1e12)
        self._scale = power_of_two(np.minimum(magnitude, np.sqrt(100 * magnitude)))

        # Rows over [own columns, term values].
        low, high = terms.images(problem.lower, problem.upper)
        w = terms.result
        least = np.where(problem.lower[w] > low + 1e-9 * (1 + abs(low)), problem.lower[w], -np.inf)
        least = np.where(np.isinf(low), problem.lower[w], least)
        most = np.where(problem.upper[w] < high - 1e-9 * (1 + abs(high)), problem.upper[w], np.inf)
        most = np.where(np.isinf(high), problem.upper[w], most)
        limited = ~inner & (np.isfinite(least) | np.isfinite(most))
        value_of = problem.size + np.arange(len(terms))
        rows = Rows.stack(
            problem.rows,
            Rows.from_table([w[limited]], [1.0], least[limited], most[limited]),
            Rows.from_table([w[inner], value_of[inner]], [1.0, -1.0], 0.0, 0.0),
        )
        scale = np.concatenate([self._scale, self._scale[w]])
        row_scale = power_of_two(rows.largest(np.abs(rows.value) * scale[rows.column]))
        place = np.empty(len(scale), dtype=np.intp)
        place[self._own] = np.arange(len(self._own))
        place[value_of] = len(self._own) + np.arange(len(terms))
        place[w[~inner]] = place[value_of[~inner]]
        self._rows = Rows(
            rows.row,
            place[rows.column],
            rows.value / row_scale[rows.row],
            rows.lower / row_scale,
            rows.upper / row_scale,
        )
        cost = np.zeros(len(self._own) + len(terms))
        weight = np.abs(problem.cost * self._scale)[1:].max(initial=0.0) or 1.0
        cost[place[: problem.size]] = 10 * problem.cost / weight
        try:
            self._watch = Watch(meter, len(self._own), len(rows))
            self._solver = _build(
                self._rows,
                cost,
                terms.renumbered(place),
                self._scale[self._own],
                self._watch.options,
            )
            self._step_work = step_work(self._solver)
        except (ImportError, OSError, RuntimeError) as error:
            raise self._attempts.failed("could not start", str(error)) from error

    def solve(self, lower: Floats, upper: Floats, start: Floats) -> Floats | None:
        self.meter.check()
        self._watch.start(3e-3, self._step_work, LONGEST)
        self._attempts.check()
        rows, own, scale = self._rows, self._own, self._scale[self._own]
        # Ipopt refuses more equalities than unknowns, however redundant they are.
        crowded = (rows.lower == rows.upper).sum() >= (lower < upper)[own].sum()
        slack = 1e-10 * crowded
        try:
            answer = self._solver(
                x0=np.clip(start, lower, upper)[own] / scale,
                lbx=lower[own] / scale,
                ubx=upper[own] / scale,
                lbg=rows.lower - slack,
                ubg=rows.upper + slack,
            )
        except RuntimeError as error:
            raise self._attempts.failed("failed in a local solve", str(error)) from error
        stats = self._solver.stats()
        if stats.get("return_status") == "Invalid_Option":  # as when its linear solver is missing
            raise self._attempts.failed("could not start", "it refused an option")
        self._attempts.answered()
        self.converged = stats.get("return_status") == "Solve_Succeeded"
        self._watch.end(stats)
        x = np.zeros(self.problem.size)
        x[own] = np.array(answer["x"]).ravel() * scale
        x[self.problem.terms.result] = self.problem.terms.values(x)
        return x if np.isfinite(x[own]).all() else None


def _build(rows: Rows, cost: Floats, terms: Terms, scale: Floats, watch: dict[str, Any]) -> Any:
    """The solver, with derivatives laid out here: CasADi's own take too long to generate."""
    ca, size, count = casadi(), len(scale), len(terms)
    z, nothing = ca.MX.sym("z", size), ca.MX.sym("p", 0)
    x = z * scale
    left, right = _pick(x, terms.left), _pick(x, terms.right)
    value, by_left, by_right, bend = left * right, ca.MX(right), ca.MX(left), ca.MX.ones(count)
    for operator, index in terms.curves:
        u, at = ca.MX.sym("u", len(index)), index.tolist()
        f = operator.smooth(u, ca)
        slope = ca.gradient(ca.sum1(f), u)
        derivatives = ca.Function("f", [u], [f, slope, ca.gradient(ca.sum1(slope), u)])
        value[at], by_left[at], bend[at] = derivatives(_pick(left, index))
        by_right[at] = 0
    matrix = sparse_matrix(rows.row, rows.column, rows.value, len(rows), size + count)
    paid = np.flatnonzero(cost)
    price = sparse_matrix(paid * 0, paid, cost[paid], 1, size + count)
    point = ca.vertcat(x, value)
    g, f = ca.densify(ca.mtimes(matrix, point)), ca.densify(ca.mtimes(price, point))

    def jacobian(row: Ints, column: Ints, entry: Floats, height: int) -> Any:
        plain, term = column < size, column[column >= size] - size
        return _assemble(
            np.concatenate([row[plain], row[~plain], row[~plain]]),
            at := np.concatenate([column[plain], terms.left[term], terms.right[term]]),
            np.concatenate([entry[plain], entry[~plain], entry[~plain]]) * scale[at],
            np.concatenate([np.zeros(plain.sum(), dtype=np.intp), 1 + term, 1 + count + term]),
            ca.vertcat(1, by_left, by_right),
            (height, size),
        )

    sigma, multipliers = ca.MX.sym("sigma"), ca.MX.sym("lambda", len(rows))
    pull = ca.densify(ca.mtimes(matrix.T, multipliers) + price.T * sigma)
    used = distinct(rows.column, paid)
    used = used[used >= size] - size
    first, second = np.sort([terms.left[used], terms.right[used]], axis=0)
    curvatures = _pick(pull, size + np.arange(count)) * bend
    hessian = _assemble(first, second, scale[first] * scale[second], used, curvatures, (size, size))
    gradient = ca.densify(jacobian(paid * 0, paid, cost[paid], 1)).T
    slopes = jacobian(rows.row, rows.column, rows.value, len(rows))
    # In a network of products alone, a solve that takes longer than this is seldom converging.
    patience = {} if terms.curves else {"max_iter": 80}
    options = {
        # A step is still refined where its residual is large.
        "ipopt": OPTIONS | IN_PROCESS | {"min_refinement_steps": 0} | patience,
        "grad_f": ca.Function("grad_f", [z, nothing], [f, gradient]),
        "jac_g": ca.Function("jac_g", [z, nothing], [g, slopes]),
        "hess_lag": ca.Function("hess_lag", [z, nothing, sigma, multipliers], [hessian]),
        **watch,
    }
    return ca.nlpsol("local", "ipopt", {"x": z, "p": nothing, "f": f, "g": g}, QUIET | options)


def _pick(vector: Any, index: Ints) -> Any:
    return casadi().reshape(vector[index.tolist()], len(index), 1)


def sparse_matrix(row: Ints, column: Ints, value: Floats, height: int, width: int) -> Any:
    ca, zero = casadi(), np.zeros(width)
    by_column = Rows.from_entries(column, row, value, zero, zero)
    pattern = ca.Sparsity(height, width, by_column.start.tolist(), by_column.column.tolist())
    return ca.DM(pattern, by_column.value) if len(by_column.value) else ca.DM(pattern)


def _assemble(
    row: Ints, column: Ints, weight: Floats, source: Ints, vector: Any, shape: tuple[int, int]
) -> Any:
    """The sparse matrix that adds up `weight * vector[source]` at each (row, column)."""
    ca, (height, width) = casadi(), shape
    keys, slot = np.unique(column * height + row, return_inverse=True)
    start = np.searchsorted(keys, np.arange(width + 1) * height)
    pattern = ca.Sparsity(height, width, start.tolist(), (keys % max(height, 1)).tolist())
    if not len(keys):
        return ca.MX(pattern)
    entries = ca.mtimes(sparse_matrix(slot, source, weight, len(keys), vector.shape[0]), vector)
    return ca.sparsity_cast(ca.densify(entries), pattern)


def step_work(solver: Any) -> float:
    """Of one iteration. Dense rows can make the factors of its system far larger than it."""
    ca, jacobian = casadi(), solver.get_function("nlp_jac_g").sparsity_out(1)
    work = 3e-4 + 4e-7 * sum(jacobian.shape) + 2.5e-7 * jacobian.nnz()
    if jacobian.nnz() < FEW_ENTRIES:
        return float(work + 3e-7 * jacobian.nnz())
    hessian = solver.get_function("nlp_hess_l").sparsity_out(0)
    system = ca.blockcat([[hessian, jacobian.T], [jacobian, ca.Sparsity(*2 * [jacobian.size1()])]])
    pattern = system.sparsity() + system.sparsity().T + ca.Sparsity.diag(system.size1())
    lengths = np.bincount(np.array(pattern.ldl(True)[0].row(), dtype=np.intp))
    return float(work + 1e-7 * lengths.sum() + 1e-9 * (lengths @ lengths))


class Watch:
    """Counts Ipopt's iterations as work, and stops it when the meter or its own share expires."""

    def __init__(self, meter: Meter, size: int, height: int) -> None:
        ca, is_over = casadi(), self._is_over

        class Callback(ca.Callback):  # type: ignore[name-defined]
            def get_n_in(self) -> int:
                return int(ca.nlpsol_n_out())

            def get_sparsity_in(self, position: int) -> Any:
                lengths = {"f": 1, "x": size, "lam_x": size, "g": height, "lam_g": height}
                return ca.Sparsity.dense(lengths.get(ca.nlpsol_out(position), 0))

            def eval(self, _: Any) -> list[int]:
                return [int(is_over())]

        callback = Callback()
        callback.construct("watch", {})
        self._meter, self._stride = meter, 1 if size > 500 else 10
        self.options = {"iteration_callback": callback, "iteration_callback_step": self._stride}

    def start(self, first: float, step: float, most: float = np.inf) -> None:
        """With the work of setting up and of one iteration, and the most that it may take."""
        self._tally, self._steps, self._work, self._most = (
            Tally(self._meter),
            0,
            (first, step),
            most,
        )

    def end(self, stats: dict[str, Any]) -> None:
        # After an early failure the count may be that of an earlier solve.
        self._count(int(np.clip(stats.get("iter_count", 0), 0, self._steps)))

    def _is_over(self) -> bool:
        self._count(self._steps)
        self._steps += self._stride
        return self._meter.expired or self._tally.total > self._most

    def _count(self, steps: int) -> None:
        self._tally.reach(self._work[0] + steps * self._work[1])
