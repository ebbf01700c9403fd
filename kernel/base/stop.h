// Requests to end a run that come from outside its events.
#pragma once

#include <atomic>

namespace tidemark::kernel {

// Set by a thread or signal handler that is not running an event. It publishes nothing.
extern constinit std::atomic<bool> stop_from_outside;

// The run stops, and no further LP is initialised or finalised: its output must stay a prefix of the whole run's.
extern constinit std::atomic<bool> cut_short;

// Safe in a signal handler.
inline void cut_run_short() {
    cut_short.store(true);
    stop_from_outside.store(true);
}

}  // namespace tidemark::kernel
