/* Preloaded, it sets a process's system clock AHEAD seconds ahead. No namespace can do that, and
   libfaketime 0.9.10 breaks Python's sleeps. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <time.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    static __typeof__(clock_gettime) *real;
    if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
    int status = real(clock, time);
    if (clock == CLOCK_REALTIME) time->tv_sec += AHEAD;
    return status;
}

/* DDS waits until times that it took from that clock. The steady clock's are far smaller. */
int pthread_cond_timedwait(pthread_cond_t *event, pthread_mutex_t *lock, const struct timespec *end) {
    static __typeof__(pthread_cond_timedwait) *real;
    if (!real) real = dlsym(RTLD_NEXT, "pthread_cond_timedwait");
    struct timespec true_end = {end->tv_sec - (end->tv_sec > 1000000000) * AHEAD, end->tv_nsec};
    return real(event, lock, &true_end);
}
