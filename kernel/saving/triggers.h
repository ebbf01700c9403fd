// What asks for a save from outside the run: SIGTERM, Ctrl-C, SIGUSR1, SIGUSR2 and the clock. Each pauses the run.
//
// SIGUSR2 does what SIGTERM does. Open MPI's mpirun passes it on, whereas after SIGTERM it kills its ranks in a second.
#pragma once

#include <chrono>
#include <thread>

namespace tidemark::kernel {

// It leaves alone a signal that the model handles or ignores. A second Ctrl-C ends the process at once.
void listen_for_saves();
// Those that would stop the run end the process again.
void stop_listening_for_stops();
// For another rank, which a launcher signals too.
void leave_signals_to_rank_0();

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
