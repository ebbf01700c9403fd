#include "outputd/daemon/acceptor.h"

#include "shm/rendezvous.h"

namespace tidemark::outputd {

Door::Door(Descriptor socket) : starter_(shm::peer_of(socket.get()).pid) {
    if (shm::is_listener(socket.get())) {
        address_ = shm::address_of(socket);
        listener_ = std::move(socket);
    } else {
        callers_.emplace_back(std::move(socket));
    }
}

void Door::watch(std::vector<pollfd>& watched) const {
    watched.push_back({listener_.get(), POLLIN, 0});
    for (const shm::Control& caller : callers_) watched.push_back({caller.socket(), POLLIN, 0});
}

bool Door::is_knocked_at() const {
    pollfd watched{listener_.get(), POLLIN, 0};
    return is_open() && shm::await({&watched, 1}, {});
}

bool Door::expects_someone() const { return !callers_.empty() || is_knocked_at(); }

std::vector<Arrival> Door::arrivals() {
    if (shm::Control caller(is_knocked_at() ? shm::accept_from(listener_) : Descriptor()); caller.socket() >= 0) {
        if (shm::peer_of(caller.socket()).uid == geteuid()) {
            callers_.push_back(std::move(caller));
        } else {
            caller.refuse(EACCES, "the daemon serves another user");
        }
    }
    std::vector<Arrival> arrived;
    for (shm::Control& caller : std::exchange(callers_, {})) {
        if (!caller.ready({})) {
            callers_.push_back(std::move(caller));
            continue;
        }
        try {
            auto hello = caller.receive();
            if (!hello) continue;
            shm::require_version(hello->envelope.number);
            if (hello->envelope.signal != shm::Signal::hello || !hello->descriptor) {
                throw std::runtime_error("the kernel did not hand over a device");
            }
            shm::Introduction introduction = shm::Introduction::decode(hello->text());
            const pid_t process = shm::peer_of(caller.socket()).pid;
            arrived.push_back({std::move(caller), std::move(hello->descriptor), std::move(introduction), process,
                               process == starter_});
        } catch (const std::exception& failure) {
            caller.refuse(EPROTO, failure.what());
        }
    }
    return arrived;
}

void Door::close() {
    listener_ = {};
    callers_.clear();
}

}  // namespace tidemark::outputd
