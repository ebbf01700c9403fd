#include "turns.h"

#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/poll.h>
#include <sys/syscall.h>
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
[[gnu::tls_model("initial-exec")]] thread_local Seat* me = nullptr;
[[gnu::tls_model("initial-exec")]] thread_local std::uint64_t steps_left = 0;

std::uint64_t below(std::uint64_t limit) { return roll(&table->script.dice) % limit; }
std::span<Seat> seats() { return std::span(table->seats).first(table->seats_taken); }

[[noreturn]] void give_up(std::string_view why) {
    REAL(syscall)(SYS_write, STDERR_FILENO, why.data(), why.size());
    for (const Seat& seat : seats()) {
        if (seat.process != 0 && seat.process != getpid()) kill(seat.process, SIGKILL);
    }
    kill(getpid(), SIGKILL);
    __builtin_unreachable();
}

bool ends_within(pid_t process, int milliseconds) {
    pollfd end{static_cast<int>(REAL(syscall)(SYS_pidfd_open, process, 0)), POLLIN, 0};
    const bool ended = end.fd < 0 ? errno == ESRCH : poll(&end, 1, milliseconds) == 1;
    REAL(close)(end.fd);
    return ended;
}

void await_turn() {
    constexpr timespec patience{1, 0};
    while (me->turn.exchange(0, std::memory_order_acquire) == 0) {
        if (REAL(syscall)(SYS_futex, &me->turn, FUTEX_WAIT, 0, &patience) == 0 || errno != ETIMEDOUT) continue;
        const pid_t holder = table->seats.at(table->running).process;
        if (holder > 0 && ends_within(holder, 0)) give_up("harness: a process crashed\n");
    }
    if (table->dying != 0) ends_within(std::exchange(table->dying, 0), -1);
}

// When every thread sleeps, the clock jumps.
Seat* choose() {
    constexpr Nanoseconds longest_run = Nanoseconds{600} * 1'000'000'000;
    Nanoseconds first = never;
    for (const Seat& seat : seats()) first = seat.process != 0 ? std::min(first, seat.wakes_at) : first;
    if (std::ranges::none_of(seats(), &Seat::process)) return nullptr;
    table->now = std::max(table->now, first);
    if (table->now > longest_run) give_up("harness: the run makes no progress\n");
    for (;;) {
        Seat& seat = seats()[below(table->seats_taken)];
        if (seat.process != 0 && seat.wakes_at <= table->now) return &seat;
    }
}

void pass_turn() {
    const int programs_errno = errno;
    const bool stays = me->process != 0;
    if (Seat* next = choose(); next != nullptr && next != me) {
        Script& script = table->script;
        table->running = static_cast<std::uint32_t>(next - table->seats.data());
        ++script.turns;
        script.trace += script.points * table->seats.size() + table->running;
        script.trace = roll(&script.trace);
        next->turn.store(1, std::memory_order_release);
        REAL(syscall)(SYS_futex, &next->turn, FUTEX_WAKE, 1);
        if (stays) await_turn();
    }
    errno = programs_errno;
}

// A stream that is lent to the daemon has a negative descriptor.
void note_who_has_stdout() {
    Script& script = table->script;
    if (me->process == 0 || me->process != table->seats[0].process) return;
    script.lent |= stdout->_fileno < 0;
    script.recalled |= script.lent && stdout->_fileno >= 0;
}

void tick() {
    constexpr std::uint64_t most_points = 5'000'000;
    steps_left = 0;
    note_who_has_stdout();
    table->now += 1 + below(table->script.tick);
    if (++table->script.points > most_points) give_up("harness: the run does not end\n");
}

void preempt() {
    const Script& script = table->script;
    if (script.kill_at != 0 && script.points >= script.kill_at && getpid() == table->seats[0].process) {
        end_process();
        kill(getpid(), SIGKILL);
    }
    block(nullptr, table->now + (below(8) == 0 ? below(script.stall) * script.tick : 0));
}

#ifdef __x86_64__
constexpr greg_t trap_flag = 0x100;

// Code without locks makes no calls. To change turns inside it, the processor traps after each instruction, and those
// of the program are counted down.
void on_step(int /*signal*/, siginfo_t* /*info*/, void* context) {
    constexpr std::array<unsigned char, 2> system_call = {0x0F, 0x05};
    greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
    const auto at = static_cast<std::uintptr_t>(registers[REG_RIP]);
    const auto* code = reinterpret_cast<const unsigned char*>(at);  // NOLINT(performance-no-int-to-ptr)
    // A call might block this signal. Not these, and whether the C library makes them does not follow from the seed.
    constexpr std::array<greg_t, 6> harmless = {SYS_futex, SYS_brk, SYS_mmap, SYS_munmap, SYS_mprotect, SYS_madvise};
    const bool calls = code[0] == system_call[0] && code[1] == system_call[1];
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
    steps_left = 1 + below(reach);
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

[[gnu::constructor]] void join_run() {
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
    if (table->seats_taken != 0) return begin_thread(table->seats.at(table->newest_process));
    // To wake a thread on another core costs far more.
    cpu_set_t core{};
    CPU_SET(static_cast<unsigned>(sched_getcpu()), &core);
    sched_setaffinity(0, sizeof core, &core);
    me = &add_thread();
}

[[gnu::destructor]] void leave_run() {
    if (takes_turns()) end_process();
}

}  // namespace

bool takes_turns() { return me != nullptr; }
Nanoseconds now() { return table->now; }

ino_t number_for(ino_t inode) {
    auto* place = std::ranges::find_if(table->inodes, [&](ino_t known) { return known == inode || known == 0; });
    if (place == table->inodes.end()) give_up("harness: the run has too many files\n");
    *place = inode;
    return static_cast<ino_t>(place - table->inodes.begin() + 1);
}

void point() {
    constexpr std::uint64_t stepped = 24;  // Each step costs as much as a change of turn.
    tick();
    if (below(table->script.calm) == 0) below(stepped) == 0 ? preempt_soon() : preempt();
}

void point(const void* caller) {
    if (takes_turns() && program.contains(reinterpret_cast<std::uintptr_t>(caller))) point();
}

void block(const void* cause, Nanoseconds until) {
    tick();
    me->wakes_on = cause;
    me->wakes_at = until;
    pass_turn();
    me->wakes_on = nullptr;
}

void wake(const void* cause) {
    for (Seat& seat : seats()) {
        if (seat.wakes_on == cause && (cause == outside || seat.process == me->process)) seat.wakes_at = 0;
    }
}

void give_way() { block(nullptr, table->now + below(table->script.stall / 2 + 16) * table->script.tick); }

Seat& add_thread() {
    Seat& seat = table->seats.at(table->seats_taken++);
    seat.process = me != nullptr ? me->process : getpid();
    return seat;
}

void begin_thread(Seat& seat) {
    me = &seat;
    await_turn();
}

void end_thread() {
    tick();
    wake(outside);
    me->process = 0;
    pass_turn();
    me = nullptr;
}

Seat& add_process() {
    table->newest_process = table->seats_taken;
    return add_thread();
}

bool is_alive(pid_t process) { return std::ranges::count(seats(), process, &Seat::process) != 0; }

void end_process() {
    table->dying = me->process;
    for (Seat& seat : seats()) seat.process = seat.process == table->dying ? 0 : seat.process;
    end_thread();
}

}  // namespace tidemark::harness
