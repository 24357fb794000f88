"""The numbers that steer the search. Those of one heuristic are in its table and its file.

Work is counted, and 1 is about a second.
"""

# The scheduler
REWARD = 4.0  # a task that has just closed the whole gap gets this many times its weight more
MOST_GAIN = 1.5  # that counts, so that no task can shut out the others
FULL_GAIN = 0.01  # a point that is better by this share counts as much as closing the gap
LONG_PROOF, PROOF_FLOOR = 3.0, 0.25  # a proof that has stalled by then is worth less than a design
PATIENCE = 6.0  # fruitless calls that halve a heuristic's share
NO_POINT = 8.0  # the factor on the heuristics' shares until there is a point
WIDE_GAP, LEAST_STAKE = 0.02, 0.25  # in a narrower gap they can gain less, and get less
# The LPs of a large problem take long, so what needs them pays an entry for each further nonzero.
LARGE, ROOT_ENTRY, SAMPLE_ENTRY = 25_000, 4e-4, 5e-5
RIVAL_WEIGHT, RIVAL_ENTRY = 0.15, 2.0  # a master costs as much as thousands of the tree's nodes
RIVAL_PATIENCE = 1.0  # steps that leave its bound behind the tree's
LAGRANGIAN = 0.3, 0.01, 2.0  # its weight, its entry and its patience
MASTER_WORK = 1.0  # after which a tree takes over from the masters of `method="loa"`
MASTER_NODES = 500, 5000  # of its first master, in a nonconvex and in a convex model
HEAVY = 15  # terms for each integer, from which the NLP is the hard part of a model
LAST_CALLS = 30  # the fewest fruitless calls of heuristics once the proof has given up

# The budget of one call of a heuristic, which its length multiplies
LEAST_BUDGET, BUDGET_PER_ENTRY = 0.35, 1e-5
BUDGET_GROWTH = 0.01  # of the run's work, since a long run can afford larger subproblems
CALL = 1e-3  # the work of a call that counts none itself
SUBPROBLEM_GAP = 1e-3  # a search for points alone looks for no smaller gain

# The root
OBBT_ROUNDS = 30
OBBT_WORTH = 0.27  # the work that it may take to remove all of every range
OBBT_FREE = 0.008  # work of a round that need not pay for itself
OBBT_GAIN = 0.05  # a round must take this share off the gap or the ranges for another to follow
OBBT_LONGEST = 1.0  # the work of one round
TANGENT_ROUNDS, TANGENT_ROUNDS_AFTER_CUTS = 20, 3
RLT_ROUNDS = 10
RLT_FEW = 0.25  # for each term. So few cuts go into the LP at once, as most bind further down.
RLT_FEW_WITH_RAYS = 2.0  # where a flow has no limit, they are the only overall balances

# The tree
SHORTEST_BATCH, LONGEST_BATCH = 1e-3, 2e-2  # the heuristics see one solution of each batch
BATCH_SHARE = 0.05  # of the tree's work so far
BATCH_CALL = 2e-4  # the work of reaching the kernel
RESTART_TRIALS = 3  # that pseudocosts count as in a new tree, whose own soon outweigh them
RESTART_WAITS = (0.2, 0.5, 1.2)  # a tree's work before each chance of a restart; most end sooner
RESTART_DISTANCE = 0.3  # a tree that looks set to end within this share of its work goes on
RESTART_OBBT_WORTH = 10.0  # rounds that are too dear for a small tree still pay in a large one
RESTART_SHRINKAGE = 3e-3  # of a round, for another to follow
RESTART_FIXED = 0.1  # the share of the integers whose fixing pays for a new root
RESTART_WORTHWHILE = 0.03  # the shrinkage that pays for each unit of the work that is lost

# Work that travels to another process
SLICE = 0.3  # that a worker spends on some subtrees, which is enough to hide a round trip
STRUCTURE_SLICE = 1.5  # after which a hard structure goes back, to be shared out by subtrees
LARGEST_PARCEL = 64  # nodes
