// ZeroMQ helpers for both ends of a link: polling, framing and socket options.
#pragma once

#include <sys/epoll.h>

#include <zmq.hpp>

#include "common/descriptor.h"
#include "outputd/link/keys.h"
#include "outputd/link/wire.h"

namespace tidemark::link {

// One descriptor for several sockets. ZeroMQ signals only changes, and any call on a socket may swallow the signal, so
// ask `has_input` last before sleeping.
class SocketSet {
public:
    SocketSet() : set_(epoll_create1(EPOLL_CLOEXEC)) {
        if (!set_) throw_errno("cannot watch a socket");
    }

    void add(const Descriptor& other) { change(EPOLL_CTL_ADD, other.get()); }
    void add(zmq::socket_t& socket) { change(EPOLL_CTL_ADD, socket.get(zmq::sockopt::fd)); }
    void remove(zmq::socket_t& socket) { change(EPOLL_CTL_DEL, socket.get(zmq::sockopt::fd)); }
    int descriptor() const { return set_.get(); }

private:
    void change(int operation, int descriptor) {
        epoll_event event{EPOLLIN, {}};
        if (epoll_ctl(set_.get(), operation, descriptor, &event) != 0) {
            throw_errno("cannot watch a socket");
        }
    }

    Descriptor set_;
};

// Even a call that does not wait can be interrupted by a signal.
template <class Call>
auto uninterrupted(const Call& call) {
    for (;;) {
        try {
            return call();
        } catch (const zmq::error_t& failure) {
            if (failure.num() != EINTR) throw;
        }
    }
}

inline bool has_input(zmq::socket_t& socket) {
    return (uninterrupted([&] { return socket.get(zmq::sockopt::events); }) & ZMQ_POLLIN) != 0;
}

// The frames of the next message, or none.
inline std::vector<zmq::message_t> receive_frames(zmq::socket_t& socket) {
    std::vector<zmq::message_t> frames;
    while (frames.empty() || frames.back().more()) {
        zmq::message_t frame;
        if (!uninterrupted([&] { return socket.recv(frame, zmq::recv_flags::dontwait); })) break;
        frames.push_back(std::move(frame));
    }
    return frames;
}

inline bool send_frame(zmq::socket_t& socket, std::string_view frame, bool more = false) {
    const auto flags = zmq::send_flags::dontwait | (more ? zmq::send_flags::sndmore : zmq::send_flags::none);
    return uninterrupted([&] { return socket.send(zmq::buffer(frame), flags); }).has_value();
}

inline zmq::const_buffer buffer_of(const Key& key) { return {key.data(), key.size()}; }

// `timeout` is how long sent bytes may go unanswered before TCP gives the connection up.
inline void set_limits(zmq::socket_t& socket, const std::string& endpoint, std::chrono::milliseconds timeout) {
    constexpr int queued_messages = 64;
    socket.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(max_message_size));
    socket.set(zmq::sockopt::sndhwm, queued_messages);
    socket.set(zmq::sockopt::rcvhwm, queued_messages);
    socket.set(zmq::sockopt::tcp_maxrt, static_cast<int>(timeout.count()));
    socket.set(zmq::sockopt::ipv6, endpoint.starts_with("tcp://["));
}

}  // namespace tidemark::link
