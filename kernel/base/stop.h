// Requests to end a run that come from outside its events.
#pragma once

#include <atomic>

namespace tidemark::kernel {

// Set by a thread or signal handler that is not running an event. It publishes nothing.
extern constinit std::atomic<bool> stop_from_outside;

// The run stops, and no further LP is initialised or finalised: its output must stay a prefix of the whole run's.
extern constinit std::atomic<bool> cut_short;

// `stop_from_outside` was set to end the run, and not only to pause it for a save. It publishes nothing.
extern constinit std::atomic<bool> stop_is_final;

// With a later end time, something that has already happened would have been different. It publishes nothing.
extern constinit std::atomic<bool> end_time_has_mattered;

// These two are safe in a signal handler.
inline void stop_run() {
    stop_is_final.store(true);
    stop_from_outside.store(true);
}
inline void cut_run_short() {
    cut_short.store(true);
    stop_run();
}

}  // namespace tidemark::kernel
