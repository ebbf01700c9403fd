// The control socket between a kernel and its daemon. It carries what shared memory cannot: descriptors, wake-ups,
// answers and a hang-up.
#pragma once

#include <poll.h>

#include <chrono>
#include <optional>
#include <utility>
#include <vector>

#include "common/descriptor.h"
#include "shm/record.h"

namespace tidemark::shm {

// The descriptor on which a daemon finds its control socket, or the socket on which it listens for kernels.
inline constexpr int daemon_socket = 3;

inline constexpr std::size_t max_message_size = std::size_t{1} << 30;

// In the answer to `hello`, from a daemon that takes `untimed` requests.
inline constexpr std::uint64_t forwards_times = 1;

enum class Signal : std::uint32_t {
    hello,     // to the daemon, with the device's descriptor and an Introduction
    loan,      // to the daemon, with a descriptor for the next record or `launch` that needs one
    wake,      // to the daemon: read the lanes now
    returned,  // to the kernel: one recalled stream, with its descriptor and the bytes that stdio would be holding
    done,      // to the kernel: the answer to a request
    refused,   // to the kernel: the answer to a request that failed; to the daemon: why the kernel gives up
    launch,    // to the long-lived daemon, with a socket to serve and the client's variables
};

struct Envelope {
    Signal signal;
    StreamId stream{};
    std::uint64_t number = 0;  // returned: BufferState::ahead; refused: an errno value; hello, launch: the version
};

struct Message {
    Envelope envelope;
    Descriptor descriptor;
    std::vector<std::byte> bytes;

    std::string_view text() const { return text_of(bytes); }
};

class Control {
public:
    explicit Control(Descriptor socket) : socket_(std::move(socket)) {}
    static std::pair<Descriptor, Descriptor> make_sockets();

    int socket() const { return socket_.get(); }

    // False if the other side has gone.
    bool send(const Envelope& envelope, int descriptor = -1, Bytes bytes = {}) const;
    void refuse(int error, std::string_view cause) const;
    // Waits for a message. Empty if the other side has gone.
    std::optional<Message> receive() const;
    // Whether `receive` would return at once.
    bool ready(std::chrono::microseconds wait) const;
    // Whether the other side has gone, whatever it has left to read.
    bool hangs_up(std::chrono::microseconds wait) const;
    void hang_up() const;

private:
    Descriptor socket_;
};

// Whether one of the descriptors became ready.
bool await(std::span<pollfd> watched, std::chrono::microseconds wait);

}  // namespace tidemark::shm
