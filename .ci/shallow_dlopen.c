// CasADi loads Ipopt with RTLD_DEEPBIND, at which the address sanitizer aborts. This drops the
// flag.
#define _GNU_SOURCE
#include <dlfcn.h>

void *dlopen(const char *path, int flags) {
    void *(*next)(const char *, int) = dlsym(RTLD_NEXT, "dlopen");
    return next(path, flags & ~RTLD_DEEPBIND);
}
