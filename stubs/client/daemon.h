// The private daemon as its kernel sees it: a child process, a device and a control socket.
#pragma once

#include <sys/types.h>

#include <mutex>

#include "shm/control.h"
#include "shm/lane.h"

namespace tidemark::stubs {

// Once the daemon has started, its failure ends the process, with one line that names the cause: the output that
// was promised can no longer be delivered, and a model's `printf` has no way to be told.
class Daemon {
public:
    Daemon();
    // Waits for the process to end.
    ~Daemon();
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;

    shm::LaneWriter make_lane();
    void send(const shm::Envelope& envelope, int descriptor = -1);
    shm::Message receive();
    void check() {
        if (device_.failed()) [[unlikely]] {
            die();
        }
    }

    shm::Counts counts() const { return device_.counts(); }
    // Some descriptor that is open for writing.
    int any_descriptor() const { return device_.descriptor(); }

private:
    explicit Daemon(std::pair<Descriptor, Descriptor> sockets);
    void wait_for_room(unsigned waits);
    int reap() const;
    [[noreturn]] void die();

    shm::Device device_;
    shm::Control control_;
    pid_t process_;
    std::mutex dying_;
};

// Ends the process with one line, without touching stdio. The daemon then writes what was committed.
[[noreturn]] void give_up(std::string_view cause);

}  // namespace tidemark::stubs
