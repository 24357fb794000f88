"""Every number that a proof rests on, with its reason.

Small is not zero, and large is not infinite: a margin here only widens the set that a bound covers,
and only what cancels to the rounding of its own parts is 0. Numbers that can cost time but no proof
stay beside their code, unless the kernel shares them. It gets each one here as TOL_<its name>.
"""

import sys

EPSILON = sys.float_info.epsilon

# Ranges

INFINITE = 1e20  # HiGHS and Ipopt take this for no bound, so a limit this large is first left out
VAST_OBJECTIVE = 1e15  # one that only a stand-in for no limit keeps finite counts as unbounded
FARTHEST = 1e12  # the tree splits no range beyond this, and keeps the bound that it has there
FAR = 1e9  # times an error of LP_FEASIBILITY it is 1, so nothing is measured from such a bound
UNDERFLOW = 1e-300  # a smaller value may have been rounded to 0, and one above 1 / this to inf

# A point in the user's model

FEASIBILITY = 1e-6  # by which it may miss a row, both as a number and as a share of its parts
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
WITNESS_INSIDE, WITNESS_OUTSIDE = 1e-13, 1e-6  # the debug mode judges no miss between these

# The gap

DEFAULT_ABS_GAP = 1e-6  # of the objective's smallest part
FINEST_GAP = 1e-9  # no finer than LP_FEASIBILITY
EXPLAINED_CROSSING = 1e-4  # a point may beat the bound by this share: FEASIBILITY times a dual

# Rounding

CANCELLATION = 1e-14  # a coefficient or a reduced cost that cancels to this share of its parts is 0
CONSTANT_CANCELLATION = 2 * EPSILON  # tighter, as 1e12 + 0.01 - 1e12 is a real number
TERM_ROUNDING = 1e-15  # of one evaluation of a function, or one step of presolve or a factorisation
NEGLIGIBLE = 1e-9  # of a column's size: an equality stays one if rounding moves its side by less

# Margins of propagation and presolve

OUTWARD = 1e-13  # derived bounds move out by this share of the numbers behind them
TINY = 1e-150  # no derived bound is nearer to 0 but 0 itself, as underflow would undo OUTWARD
CROSSING = 1e-7  # by which bounds must cross to prove a box empty: far above OUTWARD
BLUR = 10 * OUTWARD  # the relative error of a number after some rounds of propagation
SLIVER = 10 * BLUR  # a range this narrow, relative to its ends, may be what that leaves of a point
SMALLEST_PIVOT = 1e-7  # of a row's largest entry: a smaller one may be round-off, and fixes nothing

# LPs, scaled so that the largest entry of each row and of the cost is 1

LP_FEASIBILITY = 1e-9  # the primal and dual tolerance of the kernel's simplex and of HiGHS's
LP_MARGIN = 10 * LP_FEASIBILITY  # by which rows must miss to prove infeasibility
LP_TINY = 1e-11  # a smaller entry is kept from the simplex, and left to the certificate
LEAST_SCALE = 1e-4  # scaling up further would take an error of BLUR past LP_MARGIN
REACH = 1e5  # a reduced cost that cancels to 0 is still charged for this far along an open range
RAY_DESCENT = LP_FEASIBILITY  # of its parts: what the cost must gain along a ray

# Curves that prove a problem unbounded

SERIES_DOUBT = 1e-6  # a sum that cancels to this share has no known sign: far above NEGLIGIBLE
LARGEST_DENOMINATOR = 10_000  # of a fraction that is told from an irrational number to OUTWARD

# MILPs. HiGHS's verdict has no certificate, so it counts only in the range that tests cover.

MILP_FEASIBILITY = 1e-7  # below FEASIBILITY and INTEGRALITY, so that its points pass
MILP_RESOLUTION = 10 * MILP_FEASIBILITY  # of a row's largest entry: a finer side is relaxed
MILP_TINY = 1e-8  # above HiGHS's default `small_matrix_value`, which MILPs need as it is
MILP_WIDEST_INTEGER = 1e5  # its dual bound has been false from 1e8
MILP_WIDEST_COLUMN = 1e9  # it has called feasible MILPs infeasible at 1e12
MILP_LEAST_COST = 1e-5  # once the largest is scaled down to 1e6; it takes less for 0
