#include "queue.h"

#include <stdlib.h>

enum { OVERHEAD = 16 }; // bytes that the allocator adds to a block

struct Fork {
    Fork *parent;
    float *start;    // the points, then two bits for each side of the basis
    int open, forks; // the children that are nodes, and those that have become forks
    int count, start_bytes;
    double bounds[]; // and after them, the end that each is for: 2 j for a lower, 2 j + 1 an upper
};

static size_t fork_bytes(int count) {
    return sizeof(Fork) + count * (sizeof(double) + sizeof(int));
}
static int basis_size(const Relaxation *r) { return r->program.size + r->program.rows.count; }

// A point may be rounded, since a tangent is valid wherever it touches.
static void pack_start(float *start, const Relaxation *r) {
    for (int k = 0; k < r->point_count; k++) start[k] = (float)clip(r->points[k], -1e38, 1e38);
    uint8_t *packed = (uint8_t *)(start + r->point_count);
    const int8_t *basis = r->lp->answer.basis;
    for (int k = 0, size = basis_size(r); k < size; k += 4)
        packed[k / 4] = (uint8_t)((basis[k] & 3) | (basis[k + 1] & 3) << 2 |
                                  (basis[k + 2] & 3) << 4 | (basis[k + 3] & 3) << 6);
}

static void unpack_start(const float *start, Relaxation *r) {
    static const int8_t SIDES[] = {SLACK, AT_LOWER, BETWEEN, AT_UPPER};
    for (int k = 0; k < r->point_count; k++) r->points[k] = start[k];
    const uint8_t *packed = (const uint8_t *)(start + r->point_count);
    int8_t *restrict basis = r->lp->answer.basis;
    for (int k = 0, size = basis_size(r); k < size; k += 4)
        for (int part = 0, bits = packed[k / 4]; part < 4; part++, bits >>= 2)
            basis[k + part] = SIDES[bits & 3];
}

Fork *fork_new(Fork *parent, Box inherited, Box box, const Relaxation *r) {
    int size = r->program.size, count = 0;
    for (int j = 0; j < size; j++)
        count += (box.lower[j] > inherited.lower[j]) + (box.upper[j] < inherited.upper[j]);
    int start_bytes = r->point_count * (int)sizeof(float) + (basis_size(r) + 3) / 4;
    Fork *fork = malloc(fork_bytes(count));
    float *start = malloc(start_bytes);
    if (!fork || !start) {
        free(fork);
        free(start);
        return NULL;
    }
    *fork = (Fork){parent, start, 0, 0, count, start_bytes};
    int *ends = (int *)(fork->bounds + count), k = 0;
    for (int j = 0; j < size && k < count; j++) {
        if (box.lower[j] > inherited.lower[j]) fork->bounds[k] = box.lower[j], ends[k++] = 2 * j;
        if (box.upper[j] < inherited.upper[j])
            fork->bounds[k] = box.upper[j], ends[k++] = 2 * j + 1;
    }
    pack_start(start, r);
    return fork;
}

void fork_open(const Fork *fork, Box box, Relaxation *r) {
    unpack_start(fork->start, r);
    for (; fork; fork = fork->parent) {
        const int *ends = (const int *)(fork->bounds + fork->count);
        for (int k = 0; k < fork->count; k++) {
            double sign = ends[k] % 2 ? -1 : 1;
            double *bound = (ends[k] % 2 ? box.upper : box.lower) + ends[k] / 2;
            *bound = sign * greater(sign * *bound, sign * fork->bounds[k]);
        }
        add_ticks(r, 30 + 2 * fork->count);
    }
}

static void release(Queue *q, Node node) {
    Fork *fork = node.fork;
    q->bytes -= (int64_t)sizeof node;
    if (--fork->open) return;
    free(fork->start);
    q->bytes -= fork->start_bytes + OVERHEAD;
    while (fork && !fork->open && !fork->forks) {
        Fork *parent = fork->parent;
        q->bytes -= (int64_t)fork_bytes(fork->count) + OVERHEAD;
        free(fork);
        if ((fork = parent)) fork->forks--;
    }
}

// The heap. Of two nodes with one bound, the newer comes first.

static bool precedes(const Node *a, const Node *b) {
    double own = a->standing.bound, other = b->standing.bound;
    return own < other || (own == other && a->order > b->order);
}

static void push(Pile *heap, Node node) {
    int at = heap->count++;
    for (; at && precedes(&node, &heap->nodes[(at - 1) / 2]); at = (at - 1) / 2)
        heap->nodes[at] = heap->nodes[(at - 1) / 2];
    heap->nodes[at] = node;
}

static Node pop(Pile *heap) {
    Node *nodes = heap->nodes, first = nodes[0], last = nodes[--heap->count];
    int at = 0;
    for (int child = 1; child < heap->count; at = child, child = 2 * at + 1) {
        child += child + 1 < heap->count && precedes(&nodes[child + 1], &nodes[child]);
        if (!precedes(&nodes[child], &last)) break;
        nodes[at] = nodes[child];
    }
    nodes[at] = last;
    return first;
}

bool queue_add(Queue *q, Fork *fork, const Node *children, int count, bool dive, bool referred) {
    bool full = q->bytes > q->most_bytes || q->heap.count >= q->most_nodes;
    Pile *stack = referred ? &q->referred : &q->dive;
    int64_t open = (int64_t)q->heap.count + q->dive.count + q->taken + count; // any may be restored
    if (!RESERVE(q->heap.nodes, q->heap.capacity, open) ||
        !RESERVE(stack->nodes, stack->capacity, (int64_t)stack->count + count)) {
        free(fork->start);
        free(fork);
        return false;
    }
    if (fork->parent) fork->parent->forks++;
    fork->open = count;
    q->bytes += (int64_t)(fork_bytes(fork->count) + count * sizeof(Node));
    q->bytes += fork->start_bytes + 2 * OVERHEAD;
    for (int k = 0; k < count; k++) {
        Node node = children[k];
        node.fork = fork;
        node.order = q->added++;
        if (referred || (full && fork->parent) || (dive && k == count - 1))
            stack->nodes[stack->count++] = node;
        else
            push(&q->heap, node);
    }
    return true;
}

bool queue_take(Queue *q, double cutoff, Node *node) {
    if (!q->dive.count && !(waiting_bound(q) < cutoff)) return false;
    *node = q->dive.count ? q->dive.nodes[--q->dive.count] : pop(&q->heap);
    q->taken++;
    return true;
}

bool queue_take_referred(Queue *q, Node *node) {
    if (!q->referred.count) return false;
    *node = q->referred.nodes[--q->referred.count];
    q->taken++;
    return true;
}

void queue_restore(Queue *q, Node node) {
    q->taken--;
    push(&q->heap, node);
}

void queue_end(Queue *q, Node node) {
    q->taken--;
    release(q, node);
}

double queue_prune(Queue *q, double cutoff) {
    double bound = INF;
    int count = q->heap.count;
    q->heap.count = 0;
    for (int k = 0; k < count; k++) {
        Node node = q->heap.nodes[k];
        if (node.standing.bound < cutoff) {
            push(&q->heap, node);
            continue;
        }
        bound = lesser(bound, node.standing.bound);
        release(q, node);
    }
    return bound;
}

double queue_bound(const Queue *q) {
    double bound = waiting_bound(q);
    for (int k = 0; k < q->dive.count; k++) bound = lesser(bound, q->dive.nodes[k].standing.bound);
    for (int k = 0; k < q->referred.count; k++)
        bound = lesser(bound, q->referred.nodes[k].standing.bound);
    return bound;
}

void queue_free(Queue *q) {
    Pile piles[] = {q->heap, q->dive, q->referred};
    for (int p = 0; p < 3; p++) {
        for (int k = 0; k < piles[p].count; k++) release(q, piles[p].nodes[k]);
        free(piles[p].nodes);
    }
}
