#include "turns.h"

#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/poll.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <span>
#include <string_view>
#include <utility>

#include "../programs/dice.h"
#include "ranks.h"
#include "real.h"

namespace tidemark::harness {
namespace {

struct Code {
    std::uintptr_t begin = 0;
    std::uintptr_t end = 0;

    bool contains(std::uintptr_t address) const { return begin <= address && address < end; }
};

Table* table = nullptr;
Code program;
[[gnu::tls_model("initial-exec")]] thread_local Thread* me = nullptr;
[[gnu::tls_model("initial-exec")]] thread_local std::uint64_t steps_left = 0;

std::span<Thread> threads() { return std::span(table->threads).first(table->thread_count); }

// Each use of REAL fills in a global when it first runs, and rank 0 sends the pages of globals that have changed. So
// what runs at moments that the seed does not decide, as after a real timeout, shares this one, which every turn uses.
decltype(&::syscall) real_syscall() { return REAL(syscall); }

void remove_threads_of(pid_t process) {
    for (Thread& thread : threads()) thread.process = thread.process == process ? 0 : thread.process;
}

bool ends_within(pid_t process, int milliseconds) {
    pollfd end{static_cast<int>(real_syscall()(SYS_pidfd_open, process, 0)), POLLIN, 0};
    const bool ended = end.fd < 0 ? errno == ESRCH : poll(&end, 1, milliseconds) == 1;
    real_syscall()(SYS_close, end.fd);
    return ended;
}

void await_turn() {
    constexpr timespec timeout{1, 0};
    while (me->turn.exchange(0, std::memory_order_acquire) == 0) {
        if (real_syscall()(SYS_futex, &me->turn, FUTEX_WAIT, 0, &timeout) == 0 || errno != ETIMEDOUT) continue;
        const pid_t holder = table->threads.at(table->running).process;
        if (holder > 0 && ends_within(holder, 0)) abort_run("harness: a process crashed\n");
    }
    if (table->dying != 0) ends_within(std::exchange(table->dying, 0), -1);
}

// When every thread sleeps, the clock jumps.
Thread* choose() {
    constexpr Nanoseconds longest_run = Nanoseconds{600} * 1'000'000'000;
    Nanoseconds first = never;
    for (const Thread& thread : threads()) first = thread.process != 0 ? std::min(first, thread.wakes_at) : first;
    if (std::ranges::none_of(threads(), &Thread::process)) return nullptr;
    table->now = std::max(table->now, first);
    if (table->now > longest_run) abort_run("harness: the run makes no progress\n");
    for (;;) {
        Thread& thread = threads()[random_below(table->thread_count)];
        if (thread.process != 0 && thread.wakes_at <= table->now) return &thread;
    }
}

void pass_turn() {
    const int programs_errno = errno;
    const bool stays = me->process != 0;
    if (Thread* next = choose(); next != nullptr && next != me) {
        Schedule& schedule = table->schedule;
        table->running = static_cast<std::uint32_t>(next - table->threads.data());
        ++schedule.turns;
        schedule.trace += schedule.points * table->threads.size() + table->running;
        schedule.trace = roll(&schedule.trace);
        next->turn.store(1, std::memory_order_release);
        real_syscall()(SYS_futex, &next->turn, FUTEX_WAKE, 1);
        if (stays) await_turn();
    }
    errno = programs_errno;
}

// A stream that is lent to the daemon has a negative descriptor.
void note_who_has_stdout() {
    Schedule& schedule = table->schedule;
    if (me->process == 0 || me->process != table->ranks[0]) return;
    schedule.lent |= stdout->_fileno < 0;
    schedule.recalled |= schedule.lent && stdout->_fileno >= 0;
}

void tick() {
    constexpr std::uint64_t most_points = 5'000'000;
    steps_left = 0;
    note_who_has_stdout();
    table->now += 1 + random_below(table->schedule.tick);
    if (++table->schedule.points > most_points) abort_run("harness: the run does not end\n");
}

void preempt() {
    Schedule& schedule = table->schedule;
    if (schedule.kill_at != 0 && schedule.points >= schedule.kill_at &&
        getpid() == table->ranks.at(schedule.rank_to_kill)) {
        schedule.killed = true;
        end_process();
        kill(getpid(), SIGKILL);
    }
    block(nullptr, table->now + (random_below(8) == 0 ? random_below(schedule.stall) * schedule.tick : 0));
}

#ifdef __x86_64__
constexpr greg_t trap_flag = 0x100;

// Code without locks makes no calls. To change turns inside it, the processor traps after each instruction, and those
// of the program are counted down.
void on_step(int /*signal*/, siginfo_t* /*info*/, void* context) {
    constexpr std::array<unsigned char, 2> syscall_opcode = {0x0F, 0x05};
    greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
    const auto at = static_cast<std::uintptr_t>(registers[REG_RIP]);
    const auto* code = reinterpret_cast<const unsigned char*>(at);  // NOLINT(performance-no-int-to-ptr)
    // A call might block this signal. Not these, and whether the C library makes them does not follow from the seed.
    constexpr std::array<greg_t, 6> harmless = {SYS_futex, SYS_brk, SYS_mmap, SYS_munmap, SYS_mprotect, SYS_madvise};
    const bool calls = code[0] == syscall_opcode[0] && code[1] == syscall_opcode[1];
    const bool stop = steps_left == 0 || (calls && std::ranges::count(harmless, registers[REG_RAX]) == 0);
    if (!stop && (!program.contains(at) || --steps_left != 0)) return;
    registers[REG_EFL] &= ~trap_flag;
    if (!stop) preempt();
}

void preempt_soon() {
    constexpr std::uint64_t reach = 120;
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
    if (sigismember(&blocked, SIGTRAP) == 1) return;
    steps_left = 1 + random_below(reach);
    __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() | trap_flag);
}
#else
void on_step(int /*signal*/, siginfo_t* /*info*/, void* /*context*/) {}
void preempt_soon() { preempt(); }
#endif

int find_program(dl_phdr_info* object, std::size_t /*size*/, void* /*unused*/) {
    for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
        const std::uintptr_t begin = object->dlpi_addr + segment.p_vaddr;
        if (segment.p_type == PT_LOAD && (segment.p_flags & PF_X) != 0) program = {begin, begin + segment.p_memsz};
    }
    return 1;
}

void leave_run(int /*status*/, void* /*unused*/) {
    if (takes_turns()) end_process();
}

// glibc gives a constructor the arguments of `main`.
[[gnu::constructor]] void join_run(int /*count*/, char** words) {
    const char* path = std::getenv("TURNS_TABLE");
    const int file = path == nullptr ? -1 : open(path, O_RDWR | O_CLOEXEC);
    if (file < 0) return;
    table = static_cast<Table*>(mmap(nullptr, sizeof(Table), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
    close(file);
    dl_iterate_phdr(find_program, nullptr);
    struct sigaction action {};
    action.sa_sigaction = on_step;
    action.sa_flags = SA_SIGINFO;
    REAL(sigaction)(SIGTRAP, &action, nullptr);
    // Rank 0 leaves the network after the destructors of libraries, and so after what they give to `atexit`.
    REAL(on_exit)(leave_run, nullptr);
    if (table->thread_count != 0) return begin_process();
    // To wake a thread on another core costs far more.
    cpu_set_t core{};
    CPU_SET(static_cast<unsigned>(sched_getcpu()), &core);
    sched_setaffinity(0, sizeof core, &core);
    me = &add_thread(table->first_process = getpid());
    if (table->schedule.ranks > 1) run_ranks(words);
    table->ranks[0] = getpid();
}

}  // namespace

bool takes_turns() { return me != nullptr; }
Table& shared_table() { return *table; }
Nanoseconds now() { return table->now; }
std::uint64_t random_below(std::uint64_t limit) { return roll(&table->schedule.rng) % limit; }
pid_t run_id() { return table->first_process; }

ino_t number_for(ino_t inode) {
    auto* place = std::ranges::find_if(table->inodes, [&](ino_t known) { return known == inode || known == 0; });
    if (place == table->inodes.end()) abort_run("harness: the run has too many files\n");
    *place = inode;
    return static_cast<ino_t>(place - table->inodes.begin() + 1);
}

void point() {
    // Each step costs as much as a change of turn, and ranks pass more points.
    const std::uint64_t stepped = table->schedule.ranks == 1 ? 24 : 96;
    tick();
    if (random_below(table->schedule.points_per_turn) == 0) random_below(stepped) == 0 ? preempt_soon() : preempt();
}

void point(const void* caller) {
    if (takes_turns() && program.contains(reinterpret_cast<std::uintptr_t>(caller))) point();
}

void stop_stepping_if_long(std::size_t bytes) {
    constexpr std::size_t longest_stepped = 1024;
    if (bytes > longest_stepped) steps_left = 0;
}

void block(const void* cause, Nanoseconds until) {
    tick();
    me->wakes_on = cause;
    me->wakes_at = until;
    pass_turn();
    me->wakes_on = nullptr;
}

void wake(const void* cause) {
    const bool everywhere = cause == socket_or_process || cause == rank_queues;
    for (Thread& thread : threads()) {
        if (thread.wakes_on == cause && (everywhere || thread.process == me->process)) thread.wakes_at = 0;
    }
}

void yield_turn() { block(nullptr, table->now + random_below(table->schedule.stall / 2 + 16) * table->schedule.tick); }

Thread& add_thread(pid_t process) {
    if (table->thread_count == table->threads.size()) abort_run("harness: the run has too many threads\n");
    Thread& thread = table->threads[table->thread_count++];
    thread.process = process;
    return thread;
}

void begin_thread(Thread& thread) {
    me = &thread;
    await_turn();
}

// The parent learns the id, and adds it, only once this process exists.
void begin_process() {
    for (;; REAL(sched_yield)()) {
        auto* own = std::ranges::find(table->threads, getpid(), &Thread::process);
        if (own != table->threads.end()) return begin_thread(*own);
        if (REAL(kill)(table->first_process, 0) != 0) abort_run("harness: the run was killed from outside\n");
    }
}

bool is_running(pthread_t handle) {
    return std::ranges::any_of(
        threads(), [&](const Thread& thread) { return thread.process == me->process && thread.handle == handle; });
}

void end_thread() {
    tick();
    wake(socket_or_process);
    me->process = 0;
    pass_turn();
    me = nullptr;
}

void end_process() {
    table->dying = me->process;
    remove_threads_of(table->dying);
    end_thread();
}

pid_t wait_for_child(pid_t child, int* status) {
    for (;; block(socket_or_process)) {
        if (const pid_t ended = REAL(waitpid)(child, status, WNOHANG); ended != 0) return ended;
    }
}

void kill_process(pid_t process) {
    if (std::ranges::count(threads(), process, &Thread::process) == 0) return;
    remove_threads_of(process);
    kill(process, SIGKILL);
    ends_within(process, -1);
    wake(socket_or_process);
}

void abort_run(std::string_view why) {
    real_syscall()(SYS_write, STDERR_FILENO, why.data(), why.size());
    for (const Thread& thread : threads()) {
        if (thread.process != 0 && thread.process != getpid()) kill(thread.process, SIGKILL);
    }
    kill(getpid(), SIGKILL);
    __builtin_unreachable();
}

}  // namespace tidemark::harness
