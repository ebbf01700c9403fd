// Captures what plain stdio writes in a process whose run is forwarded: before it attaches, after a recall, and after
// it has detached. Stdout, stderr and the files that fopen makes become capture pipes, which the daemon reads.
#pragma once

#include <sys/types.h>

#include <map>
#include <optional>
#include <set>
#include <string>

#include "stubs/client/daemon.h"

namespace tidemark::stubs {

// The path from the root, with its links left as they are.
std::string absolute(const char* name);

class Forwarding {
public:
    // Waits for a run: stdout is held back, and stderr is copied.
    Forwarding();
    // Gives back what was held for a run that never came.
    ~Forwarding();
    Forwarding(const Forwarding&) = delete;
    Forwarding& operator=(const Forwarding&) = delete;

    bool is_waiting() const { return daemon_ == nullptr; }
    void keep_errors(shm::Bytes bytes) const;

    void start(Daemon& daemon);
    // Sends the files that were written here. No output follows.
    void finish();
    // Makes descriptors 1 and 2 what they were.
    void restore() const;
    // In a forked child. What was held stays the parent's to deliver.
    void disown() const;

    // Whether the FILE writes into a capture pipe. Only such a one can be lent.
    bool carries(FILE* file) const;
    // Takes note of a capture pipe that the daemon made.
    void adopt(int descriptor);

    bool can_forward(const std::string& path) const;
    bool forwards_all() const;
    // fopen with "w" or "a", for a path for which `can_forward` holds.
    FILE* open(const std::string& path, const char* mode);
    // A file that the C library has opened. If it is written, the collector gets a copy at the end.
    void opened_here(const std::string& path, FILE* file);

    // These end the process if the call would not do what it does in the sequential run. `name` may be null.
    void use(const char* call, const char* name);
    void reopen(const char* name, const FILE* file);

    // A pipe has no offset. So for a call that needs one, a file of the right length stands in for the capture pipe.
    struct StandIn {
        int descriptor;
        Descriptor pipe;
        std::string path;
        off_t size;
    };
    // Nothing if the descriptor is no capture pipe for a file. `flushed` is the FILE, if the call would flush it.
    std::optional<StandIn> before_seeking(int descriptor, FILE* flushed);
    void after_seeking(const char* call, const StandIn& stand_in);

private:
    using Identity = shm::FileIdentity;

    Descriptor capture_standard(int descriptor, shm::StreamId stream, const Descriptor& past, int local);
    void capture_open_files();
    Descriptor make_pipe(shm::StreamId stream, const std::string& name, int past, int local);
    void send_pipe(shm::StreamId stream, const std::string& name, int past, int pipe, int local);
    void send_copies();
    void release_held() const;
    [[noreturn]] static void refuse(const std::string& cause);

    Daemon* daemon_ = nullptr;
    bool standard_reopened_ = false;
    Descriptor real_output_, real_errors_;
    Descriptor held_output_, held_errors_;
    Identity output_pipe_{}, errors_pipe_{};
    mutable std::mutex mutex_;  // guards the next two
    std::set<Identity> file_pipes_;
    std::map<std::string, off_t> written_here_;  // each with the offset at which this process began
};

}  // namespace tidemark::stubs
