#include "kernel/execution/interruption.h"

#include <array>
#include <csignal>
#include <cstdio>
#include <ctime>

#include "common/complain.h"
#include "common/errno_kept.h"
#include "common/process_local.h"
#include "kernel/base/stop.h"
#include "kernel/execution/shared_streams.h"

namespace tidemark::kernel {

namespace {

using Clock = std::chrono::steady_clock;

constexpr std::array stop_signals = {SIGINT, SIGTERM};

struct State {
    pid_t process = 0;  // A child that was forked dies as it would without Tidemark.
    std::chrono::seconds patience{};
    std::atomic<int> signal = 0;  // publishes nothing but itself
    std::atomic<Clock::time_point> time{};
    timer_t timer{};
    bool timed = false;
};
TIDEMARK_PROCESS_LOCAL State state;

// The signal is blocked in its handler, and arrives on return.
void die_on_return(int signal) {
    std::signal(signal, SIG_DFL);
    kill(getpid(), signal);
}

void repeat_later(int signal) {
    sigevent event{};
    event.sigev_notify = SIGEV_SIGNAL;
    event.sigev_signo = signal;
    const itimerspec once{{}, {state.patience.count(), 0}};
    state.timed = timer_create(CLOCK_MONOTONIC, &event, &state.timer) == 0;
    if (state.timed) timer_settime(state.timer, 0, &once, nullptr);
}

void on_signal(int signal, siginfo_t* info, void* /*context*/) {
    // `timeout` signals its child and then the whole group, which must not count twice.
    constexpr std::chrono::milliseconds echo{50};
    const bool raised_by_model = (info->si_code == SI_USER || info->si_code == SI_TKILL) && info->si_pid == getpid();
    if (getpid() != state.process || raised_by_model) return die_on_return(signal);
    if (Interruption::happened()) {
        if (Clock::now() - state.time.load(std::memory_order_relaxed) > echo) die_on_return(signal);
        return;
    }
    const ErrnoKept kept;
    state.time.store(Clock::now(), std::memory_order_relaxed);
    state.signal.store(signal, std::memory_order_relaxed);
    cut_run_short();
    repeat_later(signal);
}

struct sigaction action_for(int signal) {
    struct sigaction action {};
    sigaction(signal, nullptr, &action);
    return action;
}

}  // namespace

Interruption::Interruption(std::chrono::seconds patience) {
    state.process = getpid();
    state.patience = patience;
    struct sigaction action {};
    action.sa_sigaction = on_signal;
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    for (const int signal : stop_signals) sigaddset(&action.sa_mask, signal);
    for (const int signal : stop_signals) {
        if (action_for(signal).sa_handler == SIG_DFL) sigaction(signal, &action, nullptr);
    }
}

Interruption::~Interruption() {
    for (const int signal : stop_signals) {
        if (action_for(signal).sa_sigaction == on_signal) std::signal(signal, SIG_DFL);
    }
}

int Interruption::signal() { return state.signal.load(std::memory_order_relaxed); }

void Interruption::flush_and_explain(const std::string& kept) {
    if (state.timed) timer_delete(state.timer);  // A slow reader is no reason to lose what stdio holds.
    flush_shared_streams();
    complain(std::string("interrupted by ") + (state.signal == SIGINT ? "SIGINT" : "SIGTERM") + "; " + kept);
}

// A shell stops its script only if the command died of the signal.
void Interruption::die() {
    constexpr int killed = 128;
    std::signal(state.signal, SIG_DFL);
    std::raise(state.signal);
    std::_Exit(killed + state.signal);
}

}  // namespace tidemark::kernel
