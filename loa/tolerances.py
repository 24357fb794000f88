"""Every number that a proof rests on, with its reason and its place among the others.

From the coarsest to the finest: a point may miss a row by FEASIBILITY. A region is given up as
empty only if it misses by CROSSING, or by LP_MARGIN in a scaled LP. Whatever is derived moves
outward by OUTWARD, and what cancels to CANCELLATION is zero. Numbers that only steer the search,
and so can cost time but no proof, stay beside their code. The kernel is compiled with each number
here as TOL_<its name>.
"""

import sys

EPSILON = sys.float_info.epsilon

# Ranges

INFINITE = 1e20  # a bound this large is none, as in HiGHS, Ipopt and SCIP
FARTHEST = 1e12  # the tree splits no range beyond this, and keeps the bound that it has there
FAR = 1e9  # times an error of LP_FEASIBILITY it is 1, so nothing is measured from such a bound
UNDERFLOW = 1e-300  # a smaller value may have been rounded to 0, and one above 1 / this to inf

# A point in the user's model

FEASIBILITY = 1e-6  # by which it may miss a row, as in other solvers
ROW_ROUNDING = 1e-14  # of the largest summand, where that allows more: 45 times EPSILON
WORST_LOSS = 1e5  # the most by which cancellation inside a function may multiply that
WORTH_OF_A_MISS = 1e-5  # of the objective: a point whose miss may buy more is first repaired
INTEGRALITY = 1e-6  # a value this near a whole number is rounded, and then checked
JUMP_MARGIN = FEASIBILITY  # where the open side of a jump starts: any less would pass for 0
# A point's inflation is how many times a variable exceeds the size that the model's data give it.
# Each tolerance shrinks in proportion past its mark, so a larger value buys nothing more.
INFLATION_FOR_FEASIBILITY = 1e3  # a product magnifies the miss of its other factor that much
INFLATION_FOR_ROUNDING = 1e7  # so rounding excuses at most 1e-7 of a row's own size
INFLATION_FOR_FLOATS = 1e9  # beyond it floats could hide that much, so rows are evaluated exactly

# The gap

DEFAULT_ABS_GAP = 1e-6  # of the objective's smallest part
FINEST_GAP = 1e-9  # no finer than LP_FEASIBILITY
EXPLAINED_CROSSING = 1e-4  # a point may beat the bound by this share: FEASIBILITY times a dual

# Sums

CANCELLATION = 1e-14  # a coefficient that cancels to this share of its parts is 0
CONSTANT_CANCELLATION = 2 * EPSILON  # tighter, as 1e12 + 0.01 - 1e12 is a real number
ABSORPTION = 1e6  # a summand this much smaller than its sum has lost digits that may matter
SIDE_ROUNDING = 4 * EPSILON  # of the constants that presolve moves into a side
TERM_ROUNDING = 1e-15  # of one evaluation of a function or one step of a factorisation

# Propagation and presolve

OUTWARD = 1e-13  # derived bounds move out by this share of the numbers behind them
TINY = 1e-150  # no derived bound is nearer to 0 but 0 itself, as underflow would undo OUTWARD
CROSSING = 1e-7  # by which bounds must cross to prove a box empty: far above OUTWARD
NEGLIGIBLE = 1e-9  # a factor this small may be rounding error, and must not dictate the other
BLUR = 10 * OUTWARD  # the relative error of a number after some rounds of propagation
SLIVER = 10 * BLUR  # a range this narrow, relative to its ends, may be what it leaves of a point
SMALLEST_PIVOT = 1e-7  # of a row's largest entry; it magnifies EPSILON to about FAINT
LARGEST_SHIFT = FEASIBILITY / OUTWARD  # a column is not replaced by one that lies further off
FAINT = 1e-9  # a coefficient that substitution cancels to this share moves into the row's sides

# LPs, scaled so that the largest entry of each row and of the cost is 1

LP_FEASIBILITY = 1e-9  # the primal and dual tolerance of the kernel's simplex and of HiGHS's
LP_MARGIN = 10 * LP_FEASIBILITY  # by which rows must miss to prove infeasibility
LP_TINY = 1e-11  # a smaller entry moves into the row's sides, before HiGHS can drop it at...
LP_DROPPED = 1e-12  # ...the least that its `small_matrix_value` can be
LEAST_SCALE = 1e-4  # scaling up further would take an error of BLUR past LP_MARGIN
REACH = 1e5  # a reduced cost that cancels to 0 is still charged for this far along an open range
RAY_DESCENT = LP_FEASIBILITY  # of its parts: what the cost must gain along a ray

# Curves that prove a problem unbounded

SERIES_DOUBT = 1e-6  # a sum that cancels to this share has no known sign: far above NEGLIGIBLE
LARGEST_DENOMINATOR = 10_000  # of a fraction that is told from an irrational number to OUTWARD

# The debug mode. A witness is no exact point, so between these two misses a step is not judged.

WITNESS_INSIDE = 1e-11
WITNESS_OUTSIDE = 1e-6

# MILPs. HiGHS's verdict has no certificate, so it counts only in the range that tests cover.

MILP_FEASIBILITY = 1e-7  # below FEASIBILITY and INTEGRALITY, so that its points pass
MILP_RESOLUTION = 10 * MILP_FEASIBILITY  # of a row's largest entry: a finer side is relaxed
MILP_TINY = 1e-8  # above HiGHS's default `small_matrix_value`, which MILPs need as it is
MILP_WIDEST_INTEGER = 1e5  # its dual bound has been false from 1e8
MILP_WIDEST_COLUMN = 1e9  # it has called feasible MILPs infeasible at 1e12
MILP_LEAST_COST = 1e-5  # once the largest is scaled down to 1e6; it takes less for 0
