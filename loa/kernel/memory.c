#include "memory.h"

#include <limits.h>
#include <stdlib.h>

struct Block {
    struct Block *older;
    double content[];
};

void *arena_take(Arena *arena, size_t count, size_t size) {
    struct Block *block = count < INT_MAX ? calloc(1, sizeof *block + count * size) : NULL;
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    block->older = arena->newest;
    arena->newest = block;
    return block->content;
}

void arena_free(Arena arena) {
    while (arena.newest) {
        struct Block *block = arena.newest;
        arena.newest = block->older;
        free(block);
    }
}

bool reserve(void *array_address, int *capacity, int64_t count, size_t size) {
    void *array;
    memcpy((void *)&array, array_address, sizeof array);
    int64_t wanted = count + count / 2 + 64;
    void *grown = wanted > INT_MAX ? NULL : realloc(array, (size_t)wanted * size);
    if (!grown) return false;
    memcpy(array_address, (void *)&grown, sizeof grown);
    *capacity = (int)wanted;
    return true;
}
