// What Python calls: making a tree and its workers, running batches, and moving nodes in and out.
#include "tree.h"

EXPORT Tree *loa_tree_new(const Estimators *estimators, const Box *root, double *rates,
                          double *trials, int64_t most_bytes, int most_nodes, int aim) {
    const Problem *problem = estimators->problem;
    Arena arena = {0};
    Tree *tree;
    if (!TAKE(&arena, tree, 1)) return NULL;
    *tree = (Tree){estimators, *root, .lock = UNLOCKED, .cutoff = INF, .closed_bound = INF};
    tree->queue = (Queue){.most_bytes = most_bytes, .most_nodes = most_nodes};
    tree->aim = (Aim)aim;
    tree->pseudocosts = (Pseudocosts){rates, trials};
    TAKE(&arena, tree->root_width, problem->size);
    if (arena.failed) {
        arena_free(arena);
        return NULL;
    }
    for (int j = 0; j < problem->size; j++) {
        double width = root->upper[j] - root->lower[j];
        tree->root_width[j] = width < INF ? greater(width, 1e-12) : 1e4;
        tree->has_integers |= problem->integer[j] && width > 0;
    }
    tree->is_convex = true;
    for (int k = 0; k < problem->term_count; k++) {
        int curvature = (int)estimators->curvature[k];
        tree->is_convex &=
            !(estimators->under[k] && curvature != 1) && !(estimators->over[k] && curvature != -1);
    }
    tree->arena = arena;
    return tree;
}

static void worker_free(Worker *w) {
    loa_relaxation_free(w->relaxation);
    loa_propagator_free(w->propagator);
    arena_free(w->arena);
}

EXPORT void loa_tree_free(Tree *tree) {
    for (Worker *w = tree->workers, *next; w; w = next) {
        next = w->next;
        worker_free(w);
    }
    queue_free(&tree->queue);
    arena_free(tree->arena);
}

// It is freed with its tree.
EXPORT Worker *loa_worker_new(Tree *tree, const Host *host) {
    const Problem *problem = tree->estimators->problem;
    int size = problem->size;
    Arena arena = {0};
    Worker *w;
    if (!TAKE(&arena, w, 1)) return NULL;
    Relaxation *r = loa_relaxation_new(tree->estimators);
    *w = (Worker){r, .tree = tree, .host = host, .taken.standing.bound = INF};
    w->propagator = loa_propagator_new(problem);
    w->box = take_box(&arena, size);
    w->sample_box = take_box(&arena, size);
    w->inherited = take_box(&arena, size);
    TAKE(&arena, w->sample, size);
    TAKE(&arena, w->x, size);
    TAKE(&arena, w->errors, problem->term_count);
    TAKE(&arena, w->violation, size);
    TAKE(&arena, w->price, size);
    TAKE(&arena, w->failures, size);
    TAKE(&arena, w->splits, size);
    TAKE(&arena, w->conflicts.pool, tree->has_integers ? MOST_CONFLICTS : 0);
    TAKE(&arena, w->conflicts.watches, tree->has_integers ? MOST_CONFLICTS : 0);
    TAKE(&arena, w->conflicts.due, tree->has_integers ? MOST_CONFLICTS : 0);
    TAKE(&arena, w->conflicts.needed, size);
    TAKE(&arena, w->conflicts.prices, size);
    TAKE(&arena, w->points, r ? r->point_count : 0);
    TAKE(&arena, w->basis, r ? size + r->program.rows.count : 0);
    w->arena = arena;
    if (arena.failed || !r || !w->propagator) {
        worker_free(w);
        return NULL;
    }
    w->propagator->share = 0.02;
    w->propagator->least_gain = 1e-3;
    lock(&tree->lock);
    w->next = tree->workers;
    tree->workers = w;
    unlock(&tree->lock);
    return w;
}

// Searching

static void open_node(Worker *w, Node node) {
    copy_box(w->inherited, w->tree->root, w->relaxation->program.size);
    fork_open(node.fork, w->inherited, w->relaxation);
}

static bool holds_witness(Worker *w, const Node *node) {
    copy_box(w->box, w->inherited, w->relaxation->program.size);
    restrict_to(w->box, node);
    return has_witness(w, w->box);
}

static bool worth_diving(const Tree *tree, double bound) {
    double best = waiting_bound(&tree->queue), cutoff = tree->cutoff;
    return tree->has_integers && (cutoff == INF || bound <= best + 0.25 * (cutoff - best));
}

// Called with the lock, which it gives up meanwhile. A node that is not finished stays open.
static Ending work_on(Worker *w, Node node) {
    Tree *tree = w->tree;
    w->taken = node;
    w->cutoff = tree->cutoff;
    w->closed_bound = INF;
    unlock(&tree->lock);
    Outcome outcome;
    Fork *fork = NULL;
    open_node(w, node);
    bool is_watched = tree->witness && holds_witness(w, &node);
    Ending ending = process(w, node, &outcome);
    if (is_watched && ending == OPTIMAL) follow_children(w, &outcome);
    if (ending == OPTIMAL && outcome.count)
        if (!(fork = fork_new(node.fork, w->inherited, w->box, w->relaxation))) ending = NO_MEMORY;
    add_ticks(w->relaxation, 500 + 6 * w->relaxation->program.size);
    lock(&tree->lock);
    if (fork) {
        bool dive = worth_diving(tree, outcome.children[outcome.count - 1].standing.bound);
        if (!queue_add(&tree->queue, fork, outcome.children, outcome.count, dive, outcome.referred))
            ending = NO_MEMORY;
    }
    if (ending == OPTIMAL) {
        tree->closed_bound = lesser(tree->closed_bound, w->closed_bound);
        tree->nodes++;
        queue_end(&tree->queue, node);
    } else
        queue_restore(&tree->queue, node);
    w->taken.standing.bound = INF;
    return ending;
}

// Work for about that many ticks, or until there is no node. The leader also stops for a referral.
EXPORT Ending loa_search(Worker *w, Ticks allowed, int leader) {
    Tree *tree = w->tree;
    Ticks *ticks = &w->relaxation->lp->answer.ticks;
    Ending ending = OPTIMAL;
    *ticks = w->propagator->ticks = w->has_sample = 0;
    lock(&tree->lock);
    for (Node node; ending == OPTIMAL && *ticks + w->propagator->ticks < allowed;) {
        if (leader ? tree->queue.referred.count > 0 : tree->halted) break;
        if (tree->aim != PROOF && w->has_sample == WHOLE) break;
        if (!queue_take(&tree->queue, tree->cutoff, &node)) break;
        ending = work_on(w, node);
    }
    unlock(&tree->lock);
    w->ticks = *ticks + w->propagator->ticks;
    return ending;
}

// Ends the batches of all but the leader, for good.
EXPORT void loa_tree_halt(Tree *tree) {
    lock(&tree->lock);
    tree->halted = true;
    unlock(&tree->lock);
}

EXPORT void loa_tree_update(Tree *tree, double cutoff, Status *status) {
    Queue *q = &tree->queue;
    lock(&tree->lock);
    if (cutoff < tree->cutoff)
        tree->closed_bound = lesser(tree->closed_bound, queue_prune(q, cutoff));
    tree->cutoff = cutoff;
    int ready = q->dive.count + (waiting_bound(q) < cutoff ? q->heap.count : 0);
    *status = (Status){queue_bound(q), tree->closed_bound, tree->nodes, ready, q->referred.count};
    status->fault = tree->fault, status->witnessed = tree->witnessed;
    for (const Worker *w = tree->workers; w; w = w->next)
        status->open_bound = lesser(status->open_bound, w->taken.standing.bound);
    unlock(&tree->lock);
}

static void widen_to(Worker *w, const Node *nodes, int count) {
    for (const Node *node = nodes; node < nodes + count; node++) {
        if (node->standing.bound >= w->tree->cutoff) continue;
        open_node(w, *node);
        restrict_to(w->inherited, node);
        for (int j = 0; j < w->relaxation->program.size; j++) {
            w->box.lower[j] = lesser(w->box.lower[j], w->inherited.lower[j]);
            w->box.upper[j] = greater(w->box.upper[j], w->inherited.upper[j]);
        }
    }
}

// Leaves in the worker's `box` the least one around all nodes below the cutoff, whoever has them.
// False if there is none.
EXPORT int loa_tree_hull(Worker *w) {
    Queue *q = &w->tree->queue;
    for (int j = 0; j < w->relaxation->program.size; j++)
        w->box.lower[j] = INF, w->box.upper[j] = -INF;
    lock(&w->tree->lock);
    widen_to(w, q->heap.nodes, q->heap.count);
    widen_to(w, q->dive.nodes, q->dive.count);
    widen_to(w, q->referred.nodes, q->referred.count);
    for (const Worker *other = w->tree->workers; other; other = other->next)
        widen_to(w, &other->taken, 1);
    unlock(&w->tree->lock);
    return w->box.lower[ONE] <= w->box.upper[ONE];
}

// Nodes travel in a worker's `box`, and in the points and basis of its relaxation.

EXPORT int loa_tree_add(Worker *w, const Standing *standing) {
    Fork *fork = fork_new(NULL, w->tree->root, w->box, w->relaxation);
    Node node = {*standing, .column = NO_COLUMN};
    lock(&w->tree->lock);
    bool added = fork && queue_add(&w->tree->queue, fork, &node, 1, false, false);
    unlock(&w->tree->lock);
    return added;
}

// Removes a referred node, or else the next. From then on, its bound is for the caller to keep.
EXPORT int loa_tree_remove(Worker *w, int referred, Standing *standing) {
    Queue *q = &w->tree->queue;
    Node node;
    lock(&w->tree->lock);
    bool found = referred ? queue_take_referred(q, &node) : queue_take(q, INF, &node);
    if (found) {
        open_node(w, node);
        copy_box(w->box, w->inherited, w->relaxation->program.size);
        restrict_to(w->box, &node);
        *standing = node.standing;
        queue_end(q, node);
    }
    unlock(&w->tree->lock);
    return found;
}
