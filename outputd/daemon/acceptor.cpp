#include "outputd/daemon/acceptor.h"

#include "shm/rendezvous.h"

namespace tidemark::outputd {

Acceptor::Acceptor(Descriptor socket) : starter_(shm::peer_of(socket.get()).pid) {
    if (shm::is_listener(socket.get())) {
        address_ = shm::address_of(socket);
        listener_ = std::move(socket);
    } else {
        connections_.emplace_back(std::move(socket));
    }
}

void Acceptor::watch(std::vector<pollfd>& watched) const {
    watched.push_back({listener_.get(), POLLIN, 0});
    for (const shm::Control& client : connections_) watched.push_back({client.socket(), POLLIN, 0});
}

bool Acceptor::has_pending_connection() const {
    pollfd watched{listener_.get(), POLLIN, 0};
    return is_open() && shm::await({&watched, 1}, {});
}

bool Acceptor::has_pending() const { return !connections_.empty() || has_pending_connection(); }

std::vector<NewKernel> Acceptor::accept() {
    if (shm::Control client(has_pending_connection() ? shm::accept_from(listener_) : Descriptor());
        client.socket() >= 0) {
        if (shm::peer_of(client.socket()).uid == geteuid()) {
            connections_.push_back(std::move(client));
        } else {
            client.refuse(EACCES, "the daemon serves another user");
        }
    }
    std::vector<NewKernel> arrived;
    for (shm::Control& client : std::exchange(connections_, {})) {
        if (!client.ready({})) {
            connections_.push_back(std::move(client));
            continue;
        }
        try {
            auto hello = client.receive();
            if (!hello) continue;
            shm::require_version(hello->envelope.number);
            if (hello->envelope.signal != shm::Signal::hello || !hello->descriptor) {
                throw std::runtime_error("the kernel did not hand over a device");
            }
            shm::Introduction introduction = shm::Introduction::decode(hello->text());
            const pid_t process = shm::peer_of(client.socket()).pid;
            arrived.push_back({std::move(client), std::move(hello->descriptor), std::move(introduction), process,
                               process == starter_});
        } catch (const std::exception& failure) {
            client.refuse(EPROTO, failure.what());
        }
    }
    return arrived;
}

void Acceptor::close() {
    listener_ = {};
    connections_.clear();
}

}  // namespace tidemark::outputd
