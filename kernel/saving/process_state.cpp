#include "kernel/saving/process_state.h"

#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>

#include <fstream>
#include <thread>

#include "kernel/base/system_limits.h"
#include "kernel/base/usage_error.h"

namespace tidemark::kernel {
namespace {

std::map<int, struct sigaction> changed_actions() {
    std::map<int, struct sigaction> actions;
    for (int signal = 1; signal < NSIG; ++signal) {
        struct sigaction action {};
        if (sigaction(signal, nullptr, &action) == 0 && action.sa_handler != SIG_DFL) actions[signal] = action;
    }
    return actions;
}

bool has_children() {
    siginfo_t child{};
    return waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0;
}

// Linux lists a thread for a moment after it has been joined.
bool has_other_threads() {
    for (int waits = 0; waits < 1000 && threads_in_process() > 1; ++waits)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return threads_in_process() > 1;
}

bool has_timer() {
    for (const auto kind : {ITIMER_REAL, ITIMER_VIRTUAL, ITIMER_PROF}) {
        itimerval timer{};
        if (getitimer(kind, &timer) == 0 && timerisset(&timer.it_value)) return true;
    }
    return std::ifstream("/proc/self/timers").peek() != EOF;
}

}  // namespace

ProcessState::ProcessState() { note_start(); }

void ProcessState::note_start() {
    had_children_ = has_children();
    ignored_at_start_.clear();
    for (const auto& [signal, action] : changed_actions()) {
        if (action.sa_handler == SIG_IGN) ignored_at_start_.insert(signal);
    }
}

void ProcessState::save() {
    const auto refuse = [](const std::string& what) { throw UsageError("the run cannot be saved: it has " + what); };
    if (has_other_threads()) refuse("a thread that the model or a library has started");
    if (!had_children_ && has_children()) refuse("a child process that it has not waited for");
    if (has_timer()) refuse("an alarm or a timer of the system's");
    actions_ = changed_actions();
    std::erase_if(actions_, [this](const auto& one) {
        return one.second.sa_handler == SIG_IGN && ignored_at_start_.contains(one.first);
    });
    umask(file_mask_ = umask(0));
}

void ProcessState::restore() {
    note_start();
    for (const auto& [signal, action] : actions_) sigaction(signal, &action, nullptr);
    umask(file_mask_);
}

}  // namespace tidemark::kernel
