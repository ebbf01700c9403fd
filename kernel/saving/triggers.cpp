#include "kernel/saving/triggers.h"

#include <array>
#include <condition_variable>
#include <csignal>
#include <mutex>

#include "common/process_local.h"
#include "common/signals_blocked.h"
#include "kernel/base/stop.h"

namespace tidemark::kernel {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::array save_signals{SIGINT, SIGTERM, SIGUSR1, SIGUSR2};

// None of these publishes anything but itself.
struct Requests {
    pid_t process = 0;  // A child that was forked dies as it would without Tidemark.
    std::atomic<bool> spares_children = false;
    std::atomic<bool> to_save = false;
    std::atomic<bool> to_stop = false;
    std::atomic<Clock::time_point> first_stop{};
};
TIDEMARK_PROCESS_LOCAL Requests requests;

void ask_for_save() {
    requests.to_save = true;
    stop_from_outside = true;
}

// A batch system and its script may each send SIGTERM, and `timeout` signals its child and then the whole group.
void on_save_signal(int signal, siginfo_t* info, void* /*context*/) {
    constexpr std::chrono::milliseconds echo{50};
    const bool is_own = (info->si_code == SI_USER || info->si_code == SI_TKILL) && info->si_pid == getpid();
    if (requests.spares_children && getppid() == requests.process && !is_own) return;
    const bool insists = signal == SIGINT && requests.to_stop && Clock::now() - requests.first_stop.load() > echo;
    if (getpid() != requests.process || insists || (is_own && signal != SIGUSR1)) {
        std::signal(signal, SIG_DFL);
        kill(getpid(), signal);
        return;
    }
    if (signal != SIGUSR1 && !requests.to_stop.exchange(true)) requests.first_stop = Clock::now();
    ask_for_save();
}

struct sigaction present_action(int signal) {
    struct sigaction action {};
    sigaction(signal, nullptr, &action);
    return action;
}

}  // namespace

void listen_for_saves() {
    requests.process = getpid();
    struct sigaction action {};
    action.sa_sigaction = on_save_signal;
    action.sa_flags = SA_SIGINFO | SA_RESTART;
    sigfillset(&action.sa_mask);
    for (const int signal : save_signals) {
        if (present_action(signal).sa_handler == SIG_DFL) sigaction(signal, &action, nullptr);
    }
}

void stop_listening_for_stops() {
    for (const int signal : {SIGINT, SIGTERM, SIGUSR2}) {
        if (present_action(signal).sa_sigaction == on_save_signal) std::signal(signal, SIG_DFL);
    }
}

void leave_signals_to_rank_0() {
    for (const int signal : save_signals) std::signal(signal, SIG_IGN);
}

void spare_children(bool on) { requests.spares_children = on; }
bool is_save_requested() { return requests.to_save; }
bool is_stop_requested() { return requests.to_stop; }

void renew_save_request() {
    if (requests.to_save) ask_for_save();
}

bool take_save_request() {
    requests.to_save = stop_from_outside = false;
    if (stop_is_final) stop_from_outside = true;
    return requests.to_stop.exchange(false);
}

SaveTimer::SaveTimer(std::chrono::duration<double> wait) {
    const SignalsBlocked blocked;
    thread_ =
        std::jthread([until = Clock::now() + std::chrono::ceil<Clock::duration>(wait)](const std::stop_token& end) {
            std::mutex mutex;
            std::unique_lock lock(mutex);
            std::condition_variable_any().wait_until(lock, end, until, [] { return false; });
            if (!end.stop_requested()) ask_for_save();
        });
}

}  // namespace tidemark::kernel
