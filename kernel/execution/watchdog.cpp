#include "kernel/execution/watchdog.h"

#include <ucontext.h>
#include <unistd.h>

#include <atomic>

#include "common/library_scope.h"
#include "common/process_local.h"
#include "common/processor.h"
#include "common/thread_id.h"
#include "kernel/execution/accessor.h"
#include "kernel/execution/executor.h"
#include "kernel/program/loaded_objects.h"

namespace tidemark::kernel {
namespace {

constexpr int tick_signal = SIGVTALRM;  // Debuggers pass it on in silence.
constexpr timespec tick{0, 20'000'000};

TIDEMARK_PROCESS_LOCAL std::atomic<std::uint64_t> patience = 10;  // in ticks; it publishes nothing
constinit thread_local Watchdog* of_this_thread = nullptr;

}  // namespace

Watchdog::Watchdog() : interruptible_code_(code_without_system_locks()) {
    struct sigaction action {};
    sigaction(tick_signal, nullptr, &action);
    if (action.sa_handler != SIG_DFL && action.sa_sigaction != on_tick) return;  // The model has its own use for it.
    action.sa_sigaction = on_tick;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
    sigaction(tick_signal, &action, nullptr);

    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = tick_signal;
    event._sigev_un._tid = thread_id();
    ticking_ = timer_create(CLOCK_THREAD_CPUTIME_ID, &event, &timer_) == 0;
    if (!ticking_) return;
    ticking_ = timer_create(CLOCK_MONOTONIC, &event, &retry_timer_) == 0;
    if (!ticking_) {
        timer_delete(timer_);
        return;
    }
    of_this_thread = this;
    sigset_t ticks;
    sigemptyset(&ticks);
    sigaddset(&ticks, tick_signal);
    pthread_sigmask(SIG_UNBLOCK, &ticks, nullptr);
    const itimerspec period{tick, tick};
    timer_settime(timer_, 0, &period, nullptr);
}

Watchdog::~Watchdog() {
    of_this_thread = nullptr;
    if (!ticking_) return;
    timer_delete(timer_);
    timer_delete(retry_timer_);
}

void Watchdog::be_more_patient() {
    patience.store(4 * patience.load(std::memory_order_relaxed), std::memory_order_relaxed);
}

bool Watchdog::is_watching() {
    return of_this_thread != nullptr && Executor::running() != nullptr && !LibraryScope::active() &&
           Executor::current().execution() != 0;
}

void Watchdog::before_sleeping(std::chrono::duration<double> length) {
    constexpr std::chrono::duration<double> shortest = std::chrono::microseconds(50);  // Linux's timer slack
    Watchdog& self = *of_this_thread;
    const std::uint64_t execution = Executor::current().execution();
    if (std::exchange(self.last_sleeper_, execution) != execution) self.slept_ = {};
    self.slept_ += std::max(length, shortest);
    if (self.slept_ > patience.load(std::memory_order_relaxed) * std::chrono::nanoseconds(tick.tv_nsec))
        Executor::current().require_alone(reason);
}

bool Watchdog::may_hold_system_lock(std::uintptr_t instruction) const {
    return std::ranges::none_of(interruptible_code_, [&](std::span<std::byte> code) {
        return Extent::of(code.data(), code.size()).contains(instruction);
    });
}

void Watchdog::on_tick(int /*signal*/, siginfo_t* /*info*/, void* context) {
    Watchdog* self = of_this_thread;
    if (self == nullptr || Executor::running() == nullptr) return;
    const std::uint64_t execution = Executor::current().execution();
    self->ticks_ = std::exchange(self->last_seen_, execution) == execution ? self->ticks_ + 1 : 0;
    if (execution == 0 || self->ticks_ < patience.load(std::memory_order_relaxed)) return;
    // Tidemark and the system's libraries may hold a lock or be half way through a change.
    if (LibraryScope::active()) return;
    if (self->may_hold_system_lock(instruction_of(static_cast<const ucontext_t*>(context)->uc_mcontext))) {
        // A loop over a buffer on the stack shows the kernel no access, so it must be caught between two calls.
        constexpr itimerspec soon{{}, {0, 100'000}};
        timer_settime(self->retry_timer_, 0, &soon, nullptr);
        return Accessor::interrupt_this_thread(reason);
    }
    // The jump would leave the signal blocked.
    pthread_sigmask(SIG_SETMASK, &static_cast<ucontext_t*>(context)->uc_sigmask, nullptr);
    Executor::current().require_alone(reason);
}

}  // namespace tidemark::kernel
