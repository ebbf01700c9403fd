#include "outputd/link/listener.h"

#include <spdlog/spdlog.h>
#include <sys/eventfd.h>

#include <mutex>

#include "outputd/link/endpoint.h"
#include "outputd/link/sockets.h"
#include "shm/rendezvous.h"

namespace tidemark::link {
namespace {

using namespace std::chrono_literals;

constexpr auto listeners_timeout = 30s;  // for retransmissions
constexpr int linger_ms = 500;
constexpr int waiting_connections = 4096;
constexpr std::size_t bytes_per_slice = std::size_t{8} << 20;
constexpr std::size_t least_cost = std::size_t{4} << 10;

// The authenticator gives each connection its rights as its user's name, which ZeroMQ attaches to every message.
constexpr char may_write = 'w';
constexpr char may_read = 'r';

void check_rights(const zmq::message_t& frame, const Message& message) {
    const char* user = zmq_msg_gets(frame.handle(), "User-Id");
    const bool writes = std::holds_alternative<Batch>(message) || std::holds_alternative<Remove>(message);
    if (user != nullptr && std::strchr(user, writes ? may_write : may_read) != nullptr) return;
    throw Refused(writes ? "this key may not write" : "this key may not read");
}

// ZeroMQ would delete whatever has the name of its socket, even that of a live server. The result keeps another
// listener from passing this check before this one has bound the path.
Descriptor claim_path(const std::string& endpoint) {
    if (!endpoint.starts_with("ipc://") || endpoint == "ipc://*") return {};
    const std::string path = endpoint.substr(std::strlen("ipc://"));
    const auto status = std::filesystem::symlink_status(path);
    if (exists(status) && !is_socket(status)) throw std::invalid_argument(path + " exists, and is not a socket");
    const std::string whole = std::filesystem::weakly_canonical(std::filesystem::absolute(path));
    Descriptor claim = shm::listen_at(shm::rendezvous_address("listener " + whole));
    // A socket that this user may not connect to may well be live.
    if (!claim || (exists(status) && (shm::connect_to(path) || access(path.c_str(), W_OK) != 0)))
        throw_errno("cannot listen on " + endpoint, EADDRINUSE);
    return claim;
}

}  // namespace

struct Listener::Impl {
    zmq::context_t context;  // of its own, because a context has one authenticator
    zmq::socket_t authenticator{context, zmq::socket_type::router};
    zmq::socket_t socket{context, zmq::socket_type::router};
    std::mutex mutex;  // held for each use of the two, which may then move between threads
    Descriptor wake{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};  // for input whose signal a `send` has swallowed
    SocketSet sockets;
    std::optional<ServerKeys> keys;
    std::string endpoint;
};

Listener::Listener(std::string_view endpoint, std::optional<ServerKeys> keys) {
    const std::string address = parse_endpoint(endpoint, true);
    if (!keys && !is_loopback(address)) {
        throw std::invalid_argument(address + " is not a loopback address, so it needs --key, with --writers and " +
                                    "--readers (see tidemark keygen)");
    }
    const Descriptor claim = claim_path(address);
    impl_ = std::make_unique<Impl>();
    zmq::socket_t& socket = impl_->socket;
    impl_->authenticator.set(zmq::sockopt::linger, 0);
    impl_->authenticator.bind("inproc://zeromq.zap.01");
    set_limits(socket, address, listeners_timeout);
    socket.set(zmq::sockopt::linger, linger_ms);
    socket.set(zmq::sockopt::backlog, waiting_connections);
    socket.set(zmq::sockopt::router_mandatory, true);
    socket.set(zmq::sockopt::tcp_keepalive, 1);
    if (keys) {
        socket.set(zmq::sockopt::curve_server, true);
        socket.set(zmq::sockopt::curve_secretkey, buffer_of(keys->secret));
        socket.set(zmq::sockopt::zap_domain, "tidemark");
    }
    impl_->keys = std::move(keys);
    if (zmq_bind(socket.handle(), address.c_str()) != 0) throw_errno("cannot listen on " + address);
    impl_->endpoint = socket.get(zmq::sockopt::last_endpoint);
    impl_->sockets.add(socket);
    impl_->sockets.add(impl_->wake);
    impl_->sockets.add(impl_->authenticator);
}

Listener::~Listener() = default;

const std::string& Listener::endpoint() const { return impl_->endpoint; }

// The frames are those of ZeroMQ's RFC 27, after the two that route the answer.
void Listener::authenticate() {
    enum Frame { route, delimiter, version, request, domain, address, identity, mechanism, client_key, count };
    zmq::socket_t& socket = impl_->authenticator;
    for (std::vector<zmq::message_t> frames; !(frames = receive_frames(socket)).empty();) {
        std::string rights;
        if (Key key; impl_->keys && frames.size() == count && frames[client_key].size() == key.size()) {
            std::memcpy(key.data(), frames[client_key].data(), key.size());
            if (impl_->keys->writers.contains(key)) rights += may_write;
            if (impl_->keys->readers.contains(key)) rights += may_read;
        }
        if (rights.empty()) spdlog::info("refused an unknown key from {}", frames.at(address).to_string_view());
        for (const Frame echoed : {route, delimiter, version, request}) {
            send_frame(socket, frames.at(echoed).to_string_view(), true);
        }
        send_frame(socket, rights.empty() ? "400" : "200", true);
        send_frame(socket, "", true);
        send_frame(socket, rights, true);
        send_frame(socket, "");
    }
}

void Listener::receive(const Handler& handle) {
    eventfd_t wakes = 0;
    eventfd_read(impl_->wake.get(), &wakes);
    for (std::size_t spent = 0; spent < bytes_per_slice;) {
        std::unique_lock lock(impl_->mutex);
        if (spent == 0) authenticate();
        const auto owner = std::make_shared<const std::vector<zmq::message_t>>(receive_frames(impl_->socket));
        lock.unlock();
        const std::vector<zmq::message_t>& frames = *owner;
        if (frames.empty()) return;
        spent += std::max(frames.back().size(), least_cost);
        const Peer peer = frames.front().to_string();
        const auto refuse = [&](const std::exception& reason) {
            spdlog::debug("refused a message: {}", reason.what());
            send(peer, Refusal{reason.what()});
        };
        try {
            if (frames.size() != 2) throw Malformed("a message has several frames");
            Message message = decode(frames.back().to_string_view());
            if (auto* batch = std::get_if<Batch>(&message)) batch->owner = owner;
            if (impl_->keys) check_rights(frames.back(), message);
            handle(peer, message);
        } catch (const Malformed& reason) {
            refuse(reason);
        } catch (const Refused& reason) {
            refuse(reason);
        }
    }
}

bool Listener::send(const Peer& peer, const Message& message) {
    const std::string bytes = encode(message);
    const std::scoped_lock lock(impl_->mutex);
    bool is_open = true;
    try {
        if (send_frame(impl_->socket, peer, true)) send_frame(impl_->socket, bytes);
    } catch (const zmq::error_t& failure) {
        if (failure.num() != EHOSTUNREACH) throw;
        is_open = false;
    }
    if (link::has_input(impl_->socket)) eventfd_write(impl_->wake.get(), 1);
    return is_open;
}

int Listener::descriptor() const { return impl_->sockets.descriptor(); }

bool Listener::has_input() {
    const std::scoped_lock lock(impl_->mutex);
    return link::has_input(impl_->socket) || link::has_input(impl_->authenticator);
}

}  // namespace tidemark::link
