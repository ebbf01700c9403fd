// Replications on ranks other than 0. Only rank 0 has run `main`, so each of those starts the program anew, and all
// that it does before it has read its options is dropped. One that would have to wait for its turn is handed back.
#pragma once

#include "kernel/network/network.h"
#include "kernel/study/replication.h"

namespace tidemark::kernel {

struct RemoteRun {
    std::uint64_t run;
    std::uint64_t seed;  // the study's
};

// In a process that was started so: takes the ends, and says which run it is. Otherwise empty.
std::optional<RemoteRun> adopt_remote_run();

// For another rank, until rank 0 ends the study.
void serve_replications(Network& network);

// Rank 0's side. The other ranks must be about to serve.
class RemoteRanks {
public:
    struct Answer {
        std::uint64_t run;
        std::optional<Yield> yield;  // empty if it is handed back
    };

    // `slots` says how many replications each rank may run at once.
    RemoteRanks(Network& network, std::vector<std::uint32_t> slots, const Capture& capture, std::uint64_t seed);
    ~RemoteRanks();
    RemoteRanks(const RemoteRanks&) = delete;
    RemoteRanks& operator=(const RemoteRanks&) = delete;

    // False if every slot is taken.
    bool start(std::uint64_t run);
    std::optional<Answer> poll();

private:
    const pid_t process_ = getpid();
    Network& network_;
    std::vector<std::uint32_t> free_slots_;
};

}  // namespace tidemark::kernel
