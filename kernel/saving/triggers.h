// What asks for a save from outside the run: SIGTERM, Ctrl-C, SIGUSR1 and the clock. Each pauses the run.
#pragma once

#include <chrono>
#include <thread>

namespace tidemark::kernel {

// It leaves alone a signal that the model handles or ignores. A second Ctrl-C ends the process at once.
void listen_for_saves();
// SIGTERM and Ctrl-C end the process again.
void stop_listening_for_stops();

// While it is on, this process's children take no notice of those signals: a replication must run to its end.
void spare_children(bool on);

bool is_save_requested();
bool is_stop_requested();
// Pauses the run if a save has been asked for, as before the run began.
void renew_save_request();
// Forgets all requests, so that the run can go on. Returns whether one was to stop. Block all signals first.
bool take_save_request();

// Asks for a save after so long, unless it has ended by then.
class SaveTimer {
public:
    explicit SaveTimer(std::chrono::duration<double> wait);

private:
    std::jthread thread_;
};

}  // namespace tidemark::kernel
