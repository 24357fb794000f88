// The open nodes of a tree. A node holds only how its box differs from its parent's.
//
// Nothing here locks. A fork never changes while a node below it is open, so a thread that has
// taken a node may read its box and start. All else needs the tree's lock.
#pragma once

#include "../relaxation/relaxation.h"

// A box and an LP start that its children share.
typedef struct Fork Fork;

typedef struct {
    double bound;
    int stalls;       // splits in a row that have hardly raised the bound
    int blind_splits; // splits in a row that the LP gave no guidance for
} Standing;

enum { NO_COLUMN = -1 };

// The part of a fork's box where one column is in a range.
typedef struct {
    Standing standing;
    Fork *fork;
    Range range;
    int64_t order;
    int column, side;
    double size; // how much of the error the split removed, or 0 if there is nothing to learn
} Node;

static inline void restrict_to(Box box, const Node *node) {
    if (node->column == NO_COLUMN) return;
    box.lower[node->column] = greater(box.lower[node->column], node->range.low);
    box.upper[node->column] = lesser(box.upper[node->column], node->range.high);
}

typedef struct {
    Node *nodes;
    int count, capacity;
} Pile;

// Best bound first, apart from dives. Past its limits it goes depth first.
typedef struct {
    Pile heap, dive;
    Pile referred; // those that Python has to look at
    int64_t added, bytes, most_bytes;
    int taken, most_nodes;
} Queue;

// A fork for how `box` differs from `inherited`, with the relaxation's basis and points.
Fork *fork_new(Fork *parent, Box inherited, Box box, const Relaxation *r);
// Narrow a copy of the root's box to the fork's, and give the relaxation the fork's start.
void fork_open(const Fork *fork, Box box, Relaxation *r);

// Takes over a fork and its children, which go by the last if `dive`. False if memory runs out, and
// then all stays as it was and the fork is freed.
bool queue_add(Queue *q, Fork *fork, const Node *children, int count, bool dive, bool referred);
// Gives back a node that was taken and not worked on. There is always room.
void queue_restore(Queue *q, Node node);
// The next node to work on, unless none is below the cutoff.
bool queue_take(Queue *q, double cutoff, Node *node);
bool queue_take_referred(Queue *q, Node *node);
// Ends a node that was taken.
void queue_end(Queue *q, Node node);
// Ends the nodes that the cutoff has reached. Returns their bound.
double queue_prune(Queue *q, double cutoff);
double queue_bound(const Queue *q);
static inline double waiting_bound(const Queue *q) {
    return q->heap.count ? q->heap.nodes[0].standing.bound : INF;
}
void queue_free(Queue *q);
