// The calls of the C library at which turns change. One that would block waits for its turn instead, and all times are
// the table's.
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <span>
#include <string_view>

#include "real.h"
#include "turns.h"

using namespace tidemark::harness;

extern "C" void* __libc_malloc(std::size_t size);
extern "C" void __libc_free(void* block);

#define REPLACE(Result, name, parameters)                                                    \
    extern "C" [[gnu::visibility("default")]] Result turns_##name parameters __asm__(#name); \
    Result turns_##name parameters
#define POINT() point(__builtin_return_address(0))

namespace {

constexpr Nanoseconds second = 1'000'000'000;

Nanoseconds length_of(const timespec& time) {
    return static_cast<Nanoseconds>(time.tv_sec) * second + static_cast<Nanoseconds>(time.tv_nsec);
}

template <class Result>
Result tell_others(Result result) {
    if (takes_turns()) wake(socket_or_process);
    return result;
}

template <class Call>
ssize_t without_blocking(int flags, Call&& call) {
    if (!takes_turns()) return call(flags);
    for (;; block(socket_or_process)) {
        if (const ssize_t count = call(flags | MSG_DONTWAIT); count >= 0 || errno != EAGAIN) return tell_others(count);
    }
}

int renumbered(int result, struct stat* status) {
    if (result == 0 && takes_turns()) status->st_ino = number_for(status->st_ino);
    return result;
}

// Two runs of one seed choose the same abstract names. This makes them differ for the system, and undoes that too.
void toggle_run_id(sockaddr_un& name) {
    if (!takes_turns() || name.sun_family != AF_UNIX || name.sun_path[0] != '\0') return;
    for (std::size_t i = 0; i < sizeof(pid_t); ++i) name.sun_path[1 + i] ^= static_cast<char>(run_id() >> (8 * i));
}

int with_run_id(decltype(&::connect) call, int socket, const sockaddr* name, socklen_t size) {
    sockaddr_un copy{};
    std::memcpy(&copy, name, std::min<std::size_t>(size, sizeof copy));
    toggle_run_id(copy);
    return call(socket, reinterpret_cast<const sockaddr*>(&copy), size);
}

struct Barrier {
    unsigned threads, arrived, round;
};

int wait_for_signal(pthread_cond_t* condition, pthread_mutex_t* mutex, Nanoseconds until) {
    REAL(pthread_mutex_unlock)(mutex);
    wake(mutex);
    block(condition, until);
    while (pthread_mutex_trylock(mutex) != 0) block(mutex);
    return now() >= until ? ETIMEDOUT : 0;
}

}  // namespace

// Copying and allocating are what the kernel, the lanes and the daemon do between any two steps that matter.
REPLACE(void*, memcpy, (void* to, const void* from, std::size_t size)) {
    stop_stepping_if_long(size);
    REAL(memmove)(to, from, size);
    POINT();
    return to;
}
REPLACE(void*, memmove, (void* to, const void* from, std::size_t size)) {
    POINT();
    stop_stepping_if_long(size);
    return REAL(memmove)(to, from, size);
}
REPLACE(void*, memset, (void* to, int byte, std::size_t size)) {
    stop_stepping_if_long(size);
    return REAL(memset)(to, byte, size);
}
REPLACE(void*, malloc, (std::size_t size)) {
    void* block = __libc_malloc(size);
    POINT();
    return block;
}
REPLACE(void, free, (void* block)) {
    __libc_free(block);
    POINT();
}

// Time.
REPLACE(int, clock_gettime, (clockid_t clock, timespec* time)) {
    if (!takes_turns()) return REAL(clock_gettime)(clock, time);
    *time = {static_cast<time_t>(now() / second), static_cast<long>(now() % second)};
    point();
    return 0;
}
REPLACE(clock_t, clock, ()) { return takes_turns() ? static_cast<clock_t>(now() / 1000) : REAL(clock)(); }
REPLACE(int, nanosleep, (const timespec* length, timespec* left)) {
    if (!takes_turns()) return REAL(nanosleep)(length, left);
    block(nullptr, now() + length_of(*length));
    return 0;
}
REPLACE(int, sched_yield, ()) {
    if (takes_turns()) yield_turn();
    return 0;
}
// The watchdog counts real processor time.
REPLACE(int, timer_create, (clockid_t, sigevent*, timer_t*)) { return -1; }
// The harness needs this signal for itself.
REPLACE(int, sigaction, (int signal, const struct sigaction* action, struct sigaction* old)) {
    return REAL(sigaction)(signal, signal == SIGTRAP ? nullptr : action, old);
}

// Files. The system's figures on memory and its inode numbers would steer the code, and do not follow from the seed.
REPLACE(int, open, (const char* path, int flags, mode_t mode)) {
    for (const std::string_view figures : {"/proc/self/status", "/proc/self/statm", "/proc/vmstat"}) {
        if (path == figures) return REAL(open)("/dev/null", flags);
    }
    return REAL(open)(path, flags, mode);
}
REPLACE(int, stat, (const char* path, struct stat* status)) { return renumbered(REAL(stat)(path, status), status); }
REPLACE(int, fstat, (int descriptor, struct stat* status)) {
    return renumbered(REAL(fstat)(descriptor, status), status);
}

// Cores and random bytes would steer the code too. The run stays on one core, and sees it as core 0.
REPLACE(int, sched_getcpu, ()) { return takes_turns() ? 0 : REAL(sched_getcpu)(); }
REPLACE(int, sched_getaffinity, (pid_t process, std::size_t size, cpu_set_t* cores)) {
    if (!takes_turns()) return REAL(sched_getaffinity)(process, size, cores);
    CPU_ZERO_S(size, cores);
    CPU_SET_S(0, size, cores);
    return 0;
}
REPLACE(int, sched_setaffinity, (pid_t process, std::size_t size, const cpu_set_t* cores)) {
    return takes_turns() ? 0 : REAL(sched_setaffinity)(process, size, cores);
}
REPLACE(int, getentropy, (unsigned char* bytes, std::size_t size)) {
    if (!takes_turns()) return REAL(getentropy)(bytes, size);
    for (unsigned char& byte : std::span(bytes, size)) byte = static_cast<unsigned char>(random_below(256));
    return 0;
}

// Threads.
REPLACE(int, pthread_create,
        (pthread_t * handle, const pthread_attr_t* how, void* (*function)(void*), void* argument)) {
    Thread& thread = add_thread(getpid());
    thread.function = function;
    thread.argument = argument;
    const auto run = [](void* given) {
        Thread& own = *static_cast<Thread*>(given);
        begin_thread(own);
        void* result = own.function(own.argument);
        end_thread();
        return result;
    };
    const int error = REAL(pthread_create)(handle, how, run, &thread);
    thread.handle = *handle;
    return error;
}
REPLACE(int, pthread_join, (pthread_t handle, void** result)) {
    while (takes_turns() && is_running(handle)) block(socket_or_process);
    return REAL(pthread_join)(handle, result);
}
REPLACE(int, pthread_mutex_lock, (pthread_mutex_t * mutex)) {
    if (!takes_turns()) return REAL(pthread_mutex_lock)(mutex);
    POINT();
    while (pthread_mutex_trylock(mutex) != 0) block(mutex);
    return 0;
}
REPLACE(int, pthread_mutex_unlock, (pthread_mutex_t * mutex)) {
    const int error = REAL(pthread_mutex_unlock)(mutex);
    if (takes_turns()) wake(mutex);
    POINT();
    return error;
}
REPLACE(int, pthread_cond_wait, (pthread_cond_t * condition, pthread_mutex_t* mutex)) {
    return wait_for_signal(condition, mutex, never);
}
REPLACE(int, pthread_cond_clockwait,
        (pthread_cond_t * condition, pthread_mutex_t* mutex, clockid_t, const timespec* until)) {
    return wait_for_signal(condition, mutex, length_of(*until));
}
REPLACE(int, pthread_cond_broadcast, (pthread_cond_t * condition)) {
    if (takes_turns()) wake(condition);
    return 0;
}
REPLACE(int, pthread_cond_signal, (pthread_cond_t * condition)) { return turns_pthread_cond_broadcast(condition); }
REPLACE(int, pthread_barrier_init, (Barrier * barrier, const void*, unsigned threads)) {
    *barrier = {threads, 0, 0};
    return 0;
}
REPLACE(int, pthread_barrier_destroy, (Barrier*)) { return 0; }
REPLACE(int, pthread_barrier_wait, (Barrier * barrier)) {
    const unsigned round = barrier->round;
    if (++barrier->arrived == barrier->threads) {
        *barrier = {barrier->threads, 0, round + 1};
        wake(barrier);
        block(nullptr, now());
    }
    while (barrier->round == round) block(barrier);
    return 0;
}
// libstdc++ waits so for a static that another thread is building. It looks again when this returns.
REPLACE(long, syscall, (long number, long a, long b, long c, long d, long e, long f)) {
    if (number != SYS_futex || (b & FUTEX_CMD_MASK) != FUTEX_WAIT || !takes_turns())
        return REAL(syscall)(number, a, b, c, d, e, f);
    yield_turn();
    return 0;
}

// Sockets.
REPLACE(int, bind, (int socket, const sockaddr* name, socklen_t size)) {
    return with_run_id(REAL(bind), socket, name, size);
}
REPLACE(int, connect, (int socket, const sockaddr* name, socklen_t size)) {
    return tell_others(with_run_id(REAL(connect), socket, name, size));
}
REPLACE(int, getsockname, (int socket, sockaddr_un* name, socklen_t* size)) {
    const int result = REAL(getsockname)(socket, reinterpret_cast<sockaddr*>(name), size);
    if (result == 0) toggle_run_id(*name);
    return result;
}
REPLACE(ssize_t, sendmsg, (int socket, const msghdr* message, int flags)) {
    POINT();
    return without_blocking(flags, [&](int all) { return REAL(sendmsg)(socket, message, all); });
}
REPLACE(ssize_t, recvmsg, (int socket, msghdr* message, int flags)) {
    POINT();
    return without_blocking(flags, [&](int all) { return REAL(recvmsg)(socket, message, all); });
}
REPLACE(int, shutdown, (int socket, int how)) { return tell_others(REAL(shutdown)(socket, how)); }
REPLACE(int, close, (int descriptor)) { return tell_others(REAL(close)(descriptor)); }
REPLACE(int, ppoll, (pollfd * watched, nfds_t count, const timespec* longest, const sigset_t* mask)) {
    if (!takes_turns()) return REAL(ppoll)(watched, count, longest, mask);
    const timespec none{};
    for (const Nanoseconds until = now() + length_of(*longest);; block(socket_or_process, until)) {
        if (const int ready = REAL(ppoll)(watched, count, &none, mask); ready != 0 || now() >= until) return ready;
    }
}

// Processes.
REPLACE(int, posix_spawnp,
        (pid_t * id, const char* path, const posix_spawn_file_actions_t* actions, const posix_spawnattr_t* how,
         char** words, char** variables)) {
    const int error = REAL(posix_spawnp)(id, path, actions, how, words, variables);
    if (error == 0) add_thread(*id);
    return error;
}
REPLACE(pid_t, fork, ()) {
    const pid_t child = REAL(fork)();
    if (takes_turns() && child == 0) begin_process();
    if (takes_turns() && child > 0) add_thread(child);
    return child;
}
REPLACE(pid_t, waitpid, (pid_t child, int* status, int options)) {
    return takes_turns() ? wait_for_child(child, status) : REAL(waitpid)(child, status, options);
}
REPLACE(void, _exit, (int status)) {
    if (takes_turns()) end_process();
    REAL(_exit)(status);
}
REPLACE(void, _Exit, (int status)) { turns__exit(status); }
