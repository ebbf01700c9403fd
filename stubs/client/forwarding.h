// Captures what plain stdio writes in a process whose run is forwarded: before it attaches, after a recall, and after
// it has detached. Stdout, stderr and the files that fopen makes become capture pipes, which the daemon reads.
#pragma once

#include <sys/types.h>

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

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

    // A saved run is forwarded in stretches. The next `start` begins this one. The daemon holds a copy of each of the
    // `locks`, and the model's streams on them are not forwarded.
    void plan_stretch(shm::Stretch stretch, std::string run, std::vector<int> locks);
    const shm::Stretch& stretch() const { return stretch_; }
    const std::string& usual_run() const { return usual_run_; }
    // Returns when all output is durable, and leaves only descriptors that can be saved. The daemon is of no more use.
    void pause();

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

    // Whether the collector can still be told which event wrote what.
    bool keeps_times() const { return !is_waiting() && daemon_->forwards_times() && keeps_times_; }
    // Such bytes may come from a buffer that earlier events have filled, as an ofstream's do.
    void before_raw_write(int descriptor, bool in_event);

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

    struct Carried {
        shm::CarriedFile state;
        std::string path;
        std::vector<int> descriptors;
    };
    // What the next stretch needs. Meanwhile these descriptors are on the local files, or on /dev/null.
    struct Pause {
        std::string directory;
        std::string unflushed;  // of stdout
        std::vector<int> output, errors;
        std::vector<Carried> files;
    };

    void go_on(Pause pause);
    void follow_directory(Pause& pause);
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
    shm::Stretch stretch_;
    std::string usual_run_;
    std::vector<int> locks_;
    std::optional<Pause> pause_;
    bool keeps_times_ = true;
    mutable std::mutex mutex_;  // guards the next three
    std::set<Identity> file_pipes_, untimed_pipes_;
    std::map<std::string, off_t> written_here_;  // each with the offset at which this process began
};

}  // namespace tidemark::stubs
