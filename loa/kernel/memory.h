// Arrays that are freed together. One test of `failed` covers a whole series of requests.
#pragma once

#include "base.h"

typedef struct {
    struct Block *newest;
    bool failed;
} Arena;

// Zeroed memory, or NULL with `failed` set.
void *arena_take(Arena *arena, size_t count, size_t size);
void arena_free(Arena arena);

// Makes room for `count` items in an array that is freed with `free`. False leaves it as it was.
bool reserve(void *array_address, int *capacity, int64_t count, size_t size);

#define TAKE(arena, array, count) ((array) = arena_take(arena, (size_t)(count), sizeof *(array)))
#define RESERVE(array, capacity, count)                                                            \
    ((count) <= (capacity) || reserve((void *)&(array), &(capacity), count, sizeof *(array)))

static inline Box take_box(Arena *arena, int size) {
    Box box;
    TAKE(arena, box.lower, size);
    TAKE(arena, box.upper, size);
    return box;
}
