// Keeps signals from the threads that Tidemark starts: the model's handlers are for the model's threads.
#pragma once

#include <csignal>

namespace tidemark {

// Threads that are started while it lives inherit the mask.
class SignalsBlocked {
public:
    SignalsBlocked() : SignalsBlocked(all()) {}
    explicit SignalsBlocked(const sigset_t& blocked) { pthread_sigmask(SIG_BLOCK, &blocked, &previous_); }
    ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &previous_, nullptr); }
    SignalsBlocked(const SignalsBlocked&) = delete;
    SignalsBlocked& operator=(const SignalsBlocked&) = delete;

    static sigset_t all() {
        sigset_t signals;
        sigfillset(&signals);
        return signals;
    }

private:
    sigset_t previous_{};
};

}  // namespace tidemark
