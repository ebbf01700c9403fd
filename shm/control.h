// The socket beside a device. It carries what shared memory cannot: descriptors, wake-ups, answers and a hang-up.
#pragma once

#include <chrono>
#include <optional>
#include <utility>
#include <vector>

#include "common/descriptor.h"
#include "shm/record.h"

namespace tidemark::shm {

// The descriptor on which a private daemon finds its control socket.
inline constexpr int daemon_socket = 3;

enum class Signal : std::uint32_t {
    device,    // to the daemon, with the device's descriptor
    loan,      // to the daemon, with the descriptor for the next `lend` record
    wake,      // to the daemon: read the lanes now
    returned,  // to the kernel: one recalled stream, with its descriptor and the bytes that stdio would be holding
    done,      // to the kernel: the answer to `settle` and `recall`
};

struct Envelope {
    Signal signal;
    StreamId stream{};
    std::uint64_t ahead = 0;  // as in Loan
};

struct Message {
    Envelope envelope;
    Descriptor descriptor;
    std::vector<std::byte> bytes;
};

class Control {
public:
    explicit Control(Descriptor socket) : socket_(std::move(socket)) {}
    static std::pair<Descriptor, Descriptor> make_sockets();

    // False if the other side has gone.
    bool send(const Envelope& envelope, int descriptor = -1, Bytes bytes = {}) const;
    // Waits for a message. Empty if the other side has gone.
    std::optional<Message> receive() const;
    // Whether `receive` would return at once.
    bool ready(std::chrono::microseconds wait) const;
    void hang_up() const;

private:
    Descriptor socket_;
};

// Moves a descriptor off 0, 1 and 2, which are free if the model was started with one of them closed.
Descriptor above_stdio(Descriptor descriptor);

}  // namespace tidemark::shm
