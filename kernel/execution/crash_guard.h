// Turns a fault in a handler into what the sequential run would show: nothing if the event is undone, and otherwise
// all output up to that point, one line that says where, and death by the same signal.
#pragma once

#include <array>
#include <csignal>
#include <functional>

#include "common/signals_blocked.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {

// One for a run. It also has the calls that cannot be undone, such as `exit`, wait until they run alone.
class CrashGuard {
public:
    // `exit_action` is called if a handler on this thread ends the process.
    explicit CrashGuard(std::function<void()> exit_action = {});
    ~CrashGuard();
    CrashGuard(const CrashGuard&) = delete;
    CrashGuard& operator=(const CrashGuard&) = delete;

private:
    std::function<void()> exit_action_;
};

// One for each thread that runs handlers, so that a stack overflow can be handled too.
class SignalStack {
public:
    SignalStack();
    ~SignalStack();
    SignalStack(const SignalStack&) = delete;
    SignalStack& operator=(const SignalStack&) = delete;

private:
    Pages memory_;
    stack_t previous_{};
};

// Blocks the signals that come from outside, for the threads started while it lives. The model's own signal handlers
// then run on the main thread, and never in the middle of a speculative event.
struct OutsideSignalsBlocked : SignalsBlocked {
    OutsideSignalsBlocked();
};

}  // namespace tidemark::kernel
