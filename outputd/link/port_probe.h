// A non-blocking TCP connect that tells a closed port from a cut link. ZeroMQ does not say why it cannot connect.
#pragma once

#include <arpa/inet.h>
#include <sys/socket.h>

#include <chrono>
#include <string>

#include "common/descriptor.h"

namespace tidemark::link {

class PortProbe {
public:
    // Never blocks, so call it again and again. True once the host has answered that the port is closed, which a cut
    // link never does. It knows only tcp://A.B.C.D:PORT.
    bool is_refused(const std::string& endpoint) {
        constexpr std::string_view scheme = "tcp://";
        constexpr std::chrono::milliseconds period{250};
        int error = 0;
        socklen_t size = sizeof error;
        if (socket_) getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
        if (error == ECONNREFUSED) return true;
        const auto now = std::chrono::steady_clock::now();
        if (now - last_ < period || !endpoint.starts_with(scheme)) return false;
        last_ = now;
        const std::size_t colon = endpoint.rfind(':');
        const std::string host = endpoint.substr(scheme.size(), colon - scheme.size());
        sockaddr_in address{AF_INET, htons(static_cast<std::uint16_t>(std::atoi(&endpoint[colon + 1]))), {}, {}};
        if (inet_pton(AF_INET, host.c_str(), &address.sin_addr) != 1) return false;
        socket_ = Descriptor(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
        return connect(socket_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 &&
               errno == ECONNREFUSED;
    }

private:
    Descriptor socket_;
    std::chrono::steady_clock::time_point last_{};
};

}  // namespace tidemark::link
