// Stands in for the allocator in a build of the kernel. It fails once, and counts the live blocks.
#undef malloc
#undef calloc
#undef realloc
#undef free
#include <stdlib.h>

__attribute__((visibility("default"))) long requests_left = -1, live_blocks;

void *failing_calloc(size_t count, size_t size) {
    if (requests_left-- == 0) return NULL;
    live_blocks++;
    return calloc(count, size);
}

void *failing_malloc(size_t size) { return failing_calloc(1, size); }

void *failing_realloc(void *block, size_t size) {
    if (requests_left-- == 0) return NULL;
    live_blocks += !block;
    return realloc(block, size);
}

void failing_free(void *block) {
    live_blocks -= block != NULL;
    free(block);
}
