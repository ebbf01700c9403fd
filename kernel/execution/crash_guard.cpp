#include "kernel/execution/crash_guard.h"

#include <tidemark/output.h>

#include <cstring>
#include <exception>
#include <utility>

#include "common/complain.h"
#include "common/process_local.h"
#include "kernel/diagnosis/causes.h"
#include "kernel/execution/executor.h"
#include "kernel/lp/remote_heaps.h"

namespace tidemark::kernel {
namespace {

constexpr std::array crash_signals = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT};
TIDEMARK_PROCESS_LOCAL std::array<struct sigaction, crash_signals.size()> previous_actions{};
TIDEMARK_PROCESS_LOCAL std::terminate_handler previous_terminate = nullptr;
TIDEMARK_PROCESS_LOCAL pid_t guarded_process = 0;  // A child that was forked ends in silence.
constinit thread_local const std::function<void()>* exit_action_here = nullptr;

void run_exit_action() {
    const auto* action = std::exchange(exit_action_here, nullptr);
    if (action != nullptr && *action && getpid() == guarded_process) (*action)();
}

// The library's own handler remembers that it has run, so an event that may be undone must not reach it.
void on_terminate() {
    if (Executor::running() != nullptr) Executor::current().require_alone("std::terminate");
    previous_terminate();
}

sigset_t outside_signals() {
    sigset_t signals = SignalsBlocked::all();
    for (const int signal : crash_signals) sigdelset(&signals, signal);
    sigdelset(&signals, SIGPROF);
    return signals;
}

void restore_actions() {
    for (std::size_t i = 0; i < crash_signals.size(); ++i)
        sigaction(crash_signals.at(i), &previous_actions.at(i), nullptr);
}

// Not async-signal-safe, but the fault is the handler's own, and the process is about to die of it in any case.
void on_crash(int signal, siginfo_t* info, void* context) {
    const auto is_paged_in = [&] {
        return signal == SIGSEGV && info->si_code > 0 && page_in != nullptr && page_in(address_of(info->si_addr));
    };
    if (is_paged_in()) return;
    // This handler may be left by a jump, which would leave its signal blocked.
    pthread_sigmask(SIG_SETMASK, &static_cast<ucontext_t*>(context)->uc_sigmask, nullptr);
    Executor* executor = Executor::running();
    const bool sent = info->si_code <= 0;
    if (sent && info->si_pid != getpid()) executor = nullptr;
    if (executor != nullptr && executor->in_action() && page_in != nullptr) {
        executor->require_alone("memory of an LP on another rank");
        if (is_paged_in()) return;
    }
    Causes::note_crash();
    if (executor != nullptr) executor->require_alone("a crash");
    restore_actions();
    LibraryScope::enter();
    if (executor != nullptr) {
        tidemark_detach();
        std::fflush(nullptr);
        complain(executor->whereabouts() + ": " + strsignal(signal) +
                 "; to debug it, run the model in gdb with --sequential or TIDEMARK_SEQUENTIAL=1");
        run_exit_action();
    }
    if (sent || signal == SIGTRAP) raise(signal);  // A fault repeats by itself on return.
}

}  // namespace

CrashGuard::CrashGuard(std::function<void()> exit_action) : exit_action_(std::move(exit_action)) {
    exit_action_here = &exit_action_;
    if (std::exchange(guarded_process, getpid()) == 0) std::atexit(run_exit_action);
    tidemark_on_irrevocable([](const char* call) { Executor::current().require_alone(call); });
    previous_terminate = std::set_terminate(on_terminate);
    struct sigaction action {};
    action.sa_sigaction = on_crash;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    for (std::size_t i = 0; i < crash_signals.size(); ++i)
        sigaction(crash_signals.at(i), &action, &previous_actions.at(i));
}

CrashGuard::~CrashGuard() {
    exit_action_here = nullptr;
    restore_actions();
    std::set_terminate(previous_terminate);
}

SignalStack::SignalStack() : memory_(std::size_t{256} << 10) {
    const stack_t stack{memory_.data(), 0, memory_.size()};
    sigaltstack(&stack, &previous_);
}

SignalStack::~SignalStack() { sigaltstack(&previous_, nullptr); }

OutsideSignalsBlocked::OutsideSignalsBlocked() : SignalsBlocked(outside_signals()) {}

}  // namespace tidemark::kernel
