// One run of a study, in a process of its own, so that it starts from the same globals as every other.
#pragma once

#include <poll.h>

#include <array>
#include <chrono>
#include <vector>

#include "kernel/study/call_filter.h"
#include "kernel/study/recorder.h"

namespace tidemark::kernel {

// All that a replication has given so far.
struct Yield {
    std::array<std::string, 2> output;  // of stdout and stderr, and not yet written
    std::vector<SeenFile> seen;         // while it was ahead of its turn
    RunRecord record;
    std::optional<int> status;  // as `waitpid` gives it
    double seconds = 0;
    double seconds_ahead = 0;  // before it had to wait for its turn, if it did
    std::string waited_for;    // empty if it did not

    static auto fields(auto& self) {
        return std::tie(self.output[0], self.output[1], self.seen, self.record, self.waited_for);
    }
};

struct Capture {
    bool shares_one_file;  // stdout and stderr do
    bool by_lines;         // stdout is a terminal
};

// In the process of a replication: its ends of the pipes and of the socket.
struct ReplicationEnds {
    int out = -1;
    int err = -1;
    int socket = -1;
    bool by_lines = false;

    // Sends stdout and stderr there from now on, and the Recorder's record when the process exits.
    void adopt() const;
};

// It is killed if it still runs when this ends.
class Replication {
public:
    // Forks. `inherited` is null if it starts in its turn, and otherwise lists the descriptors that replications share.
    // Throws std::system_error.
    Replication(const Capture& capture, const std::vector<int>* inherited);
    ~Replication();
    Replication(const Replication&) = delete;
    Replication& operator=(const Replication&) = delete;

    // Set only in the new process.
    const std::optional<ReplicationEnds>& ends() const { return ends_; }

    // Adds what to wait for. With `reads_output` off, its writes block.
    void watch(std::vector<pollfd>& descriptors, bool reads_output) const;
    // Does what can be done without waiting.
    void attend(bool reads_output);
    // All earlier replications are over, so it may do anything.
    void give_turn();
    // Its next `execve` is the study's own.
    void expect_program() { expects_program_ = true; }

    Yield& yield() { return yield_; }
    bool is_over() const { return yield_.status.has_value(); }
    // False if the system cannot let it run ahead.
    bool is_filtered() const { return is_filtered_; }
    std::uint64_t resident_bytes() const;
    void signal(int number) const;

private:
    void prepare_child(const std::vector<int>* inherited);
    void receive_listener();
    void answer_calls();
    void reap();
    double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

    const pid_t study_ = getpid();
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    pid_t id_ = 0;
    std::optional<ReplicationEnds> ends_;
    std::array<Descriptor, 3> channels_;  // stdout, stderr and the socket, each until it ends
    Descriptor listener_;
    Descriptor exit_;  // a pidfd, where there are such
    std::string report_;
    std::vector<HeldCall> held_;
    bool has_turn_;
    bool is_filtered_ = true;
    bool expects_program_ = false;
    Yield yield_;
};

}  // namespace tidemark::kernel
