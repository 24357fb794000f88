// A mutex. C11's own is missing on macOS and in most Windows toolchains.
#pragma once

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
typedef SRWLOCK Lock;
#define UNLOCKED SRWLOCK_INIT
static inline void lock(Lock *mutex) { AcquireSRWLockExclusive(mutex); }
static inline void unlock(Lock *mutex) { ReleaseSRWLockExclusive(mutex); }
#else
#include <pthread.h>
typedef pthread_mutex_t Lock;
#define UNLOCKED PTHREAD_MUTEX_INITIALIZER
static inline void lock(Lock *mutex) { pthread_mutex_lock(mutex); }
static inline void unlock(Lock *mutex) { pthread_mutex_unlock(mutex); }
#endif
