// Where kernels arrive. It lets in this user's processes only, and reads their introductions.
#pragma once

#include <vector>

#include "shm/control.h"
#include "shm/plan.h"

namespace tidemark::outputd {

struct Arrival {
    shm::Control control;
    Descriptor device;
    shm::Introduction introduction;
    pid_t process;
    bool started_daemon;
};

class Door {
public:
    // `socket` is one kernel's control socket, or one that listens.
    explicit Door(Descriptor socket);

    void watch(std::vector<pollfd>& watched) const;
    // The kernels that have introduced themselves since the last call.
    std::vector<Arrival> arrivals();
    // Whether a kernel has connected and is yet to be among the arrivals.
    bool expects_someone() const;

    // Frees the address. Whoever is waiting there is hung up on.
    void close();
    bool is_open() const { return static_cast<bool>(listener_); }
    const std::string& address() const { return address_; }

private:
    bool is_knocked_at() const;

    pid_t starter_;
    Descriptor listener_;
    std::string address_;
    std::vector<shm::Control> callers_;
};

}  // namespace tidemark::outputd
