// A kernel's connection to its daemon: the device, the control socket and perhaps the child process.
#pragma once

#include <sys/types.h>

#include <deque>
#include <mutex>

#include "common/library_scope.h"
#include "common/light_lock.h"
#include "shm/control.h"
#include "shm/lane.h"
#include "shm/plan.h"
#include "stubs/client/hang_up_watcher.h"

namespace tidemark::stubs {

// Once the daemon has taken the kernel, its failure ends the process, with one line that names the cause: the output
// that was promised can no longer be delivered, and a model's `printf` has no way to be told.
class Daemon {
public:
    // Finds or starts it. Throws if it cannot, or if it refuses this kernel.
    Daemon(shm::Invitation invitation, unsigned index);
    // Waits for a child to end.
    ~Daemon();
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;

    const shm::Plan& plan() const { return invitation_.plan; }
    const shm::Directions& directions() const { return invitation_.directions; }
    unsigned index() const { return index_; }
    // Whether it tells the collector when each call was made.
    bool forwards_times() const { return forwards_times_; }

    // A lane for the calling thread. `free_lanes` says that no thread uses its own any more.
    shm::LaneWriter& take_lane(shm::LaneKind kind);
    void free_lanes() { lanes_taken_ = {}; }

    // Hold this for `direct` and `ask`.
    LightLock& mutex() { return mutex_; }
    shm::LaneWriter& direct() { return direct_; }
    // Makes a request and waits for its answer, which it returns. Throws if the daemon refuses it.
    std::string ask(shm::Kind request, shm::Bytes body = {}, const std::function<void(shm::Message)>& returned = {},
                    double time = shm::no_event);
    void send(const shm::Envelope& envelope, int descriptor = -1);
    // The text lasts until the next call.
    const std::string& invite(bool other_nodes);

    // Whether the daemon is to say so if this process is killed.
    void set_report_death(bool wanted) { device_.set_report_death(wanted); }
    // Before the kernel gives up.
    void tell_collector_why(std::string_view cause) const;
    void check() {
        if (device_.failed()) [[unlikely]] {
            die();
        }
    }
    // In a forked child, whose copy of the socket would hide the kernel's death from the daemon.
    void disown() { control_ = shm::Control(Descriptor()); }

    shm::Counts counts() const { return device_.counts(); }
    shm::Progress& progress() const { return device_.progress(); }
    // Some descriptor that is open for writing.
    int any_descriptor() const { return device_.descriptor(); }

private:
    void start_own();
    void rendezvous();
    void introduce() const;
    bool confirmed();
    shm::LaneWriter make_lane(shm::LaneKind kind);
    void wait_for_room(unsigned waits);
    bool is_on_root_node() const;
    void cut_torn_write() const;
    [[noreturn]] void die();

    shm::Invitation invitation_;
    unsigned index_;
    shm::Device device_;
    shm::Control control_{Descriptor()};
    pid_t child_ = 0;
    bool forwards_times_ = false;
    std::string invitation_text_;
    LightLock mutex_;
    shm::LaneWriter direct_;
    std::mutex lanes_mutex_;  // guards the next two
    std::array<std::deque<shm::LaneWriter>, shm::lane_kinds> lanes_;
    std::array<std::size_t, shm::lane_kinds> lanes_taken_{};
    std::optional<HangUpWatcher> watcher_;
};

// Ends the process with one line, without touching stdio. The daemon then writes what was committed.
[[noreturn]] void give_up(std::string_view cause);

// Whether the process is about to end by its own choice, so that the daemon has nothing to add.
void expect_end(bool expected = true);

// Runs a step of the library's own, and keeps the model's errno. A failure ends the process: it has no caller to tell.
template <class Step>
void or_give_up(Step&& step) {
    const LibraryScope scope;
    const int models_errno = errno;
    try {
        step();
    } catch (const std::exception& failure) {
        give_up(failure.what());
    }
    errno = models_errno;
}

// Writes past stdio and the stubs. What cannot be written is dropped.
void write_out(int descriptor, shm::Bytes bytes);

// A request that the daemon has turned down.
struct Refusal : std::runtime_error {
    Refusal(int number, const std::string& cause) : std::runtime_error(cause), error(number) {}
    int error;  // an errno value
};

}  // namespace tidemark::stubs
