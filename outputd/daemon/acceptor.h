// Accepts kernels' connections, from this user's processes only, and reads their `hello` messages.
#pragma once

#include <vector>

#include "shm/control.h"
#include "shm/plan.h"

namespace tidemark::outputd {

struct NewKernel {
    shm::Control control;
    Descriptor device;
    shm::Introduction introduction;
    pid_t process;
    bool started_daemon;
};

class Acceptor {
public:
    // `socket` is one kernel's control socket, or one that listens.
    explicit Acceptor(Descriptor socket);

    void watch(std::vector<pollfd>& watched) const;
    // The kernels that have introduced themselves since the last call.
    std::vector<NewKernel> accept();
    // Whether a kernel has connected and `accept` has yet to return it.
    bool has_pending() const;

    // Frees the address. Whoever is waiting there is hung up on.
    void close();
    bool is_open() const { return static_cast<bool>(listener_); }
    const std::string& address() const { return address_; }

private:
    bool has_pending_connection() const;

    pid_t starter_;
    Descriptor listener_;
    std::string address_;
    std::vector<shm::Control> connections_;
};

}  // namespace tidemark::outputd
