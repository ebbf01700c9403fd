/* Preloaded into a rank: it moves the break up and back when it first waits, as UCX does to test its hooks. */
#include <sys/syscall.h>
#include <unistd.h>

int sched_yield(void) {
    static _Thread_local int has_moved;
    if (!has_moved++ && syscall(SYS_gettid) == getpid()) {
        sbrk(getpagesize());
        sbrk(-getpagesize());
    }
    return (int)syscall(SYS_sched_yield);
}
