#include "outputd/link/connection.h"

#include <poll.h>

#include <algorithm>
#include <atomic>
#include <list>
#include <mutex>

#include "outputd/link/sockets.h"

namespace tidemark::link {
namespace {

using namespace std::chrono_literals;

// A new connection finds a mended link sooner than TCP's ever rarer retransmissions would.
constexpr auto retransmission_timeout = 5s;
constexpr int connect_timeout_ms = 2000;

// One I/O thread for all connections, which exists only while there is one.
std::shared_ptr<zmq::context_t> shared_context() {
    static std::mutex mutex;
    static std::weak_ptr<zmq::context_t> current;
    const std::scoped_lock lock(mutex);
    auto context = current.lock();
    constexpr int most_sockets = 1 << 14;
    if (!context) current = context = std::make_shared<zmq::context_t>(1, most_sockets);
    return context;
}

}  // namespace

struct Connection::Candidate {
    Candidate(zmq::context_t& context, std::string address, const std::optional<ClientKeys>& keys)
        : endpoint(std::move(address)), events(context, zmq::socket_type::pair), socket(context, ZMQ_DEALER) {
        set_limits(socket, endpoint, retransmission_timeout);
        socket.set(zmq::sockopt::linger, 0);
        socket.set(zmq::sockopt::immediate, true);
        socket.set(zmq::sockopt::connect_timeout, connect_timeout_ms);
        if (keys) {
            socket.set(zmq::sockopt::curve_serverkey, buffer_of(keys->server));
            socket.set(zmq::sockopt::curve_secretkey, buffer_of(keys->secret));
            socket.set(zmq::sockopt::curve_publickey, buffer_of(public_key_of(keys->secret)));
        }
        static std::atomic<unsigned> candidates = 0;  // Only a counter: it orders nothing.
        const std::string monitor = "inproc://events-" + std::to_string(++candidates);
        constexpr int watched = ZMQ_EVENT_CONNECTED | ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
                                ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL;
        if (zmq_socket_monitor(socket.handle(), monitor.c_str(), watched) != 0) throw zmq::error_t();
        events.set(zmq::sockopt::rcvhwm, 0);  // A full monitor would block ZeroMQ's I/O thread.
        events.connect(monitor);
        socket.connect(endpoint);
    }
    // So would a monitor whose reader has gone.
    ~Candidate() { zmq_socket_monitor(socket.handle(), nullptr, 0); }
    Candidate(const Candidate&) = delete;
    Candidate& operator=(const Candidate&) = delete;

    std::string endpoint;
    zmq::socket_t events;
    zmq::socket_t socket;
    bool connected = false;
    bool handshaken = false;
    bool hung_up = false;  // in the handshake
    // After a refusal or a protocol error ZeroMQ does not reconnect, so a candidate that is down is connected anew.
    Clock::time_point down_since = Clock::now();
};

struct Connection::Impl {
    std::shared_ptr<zmq::context_t> context = shared_context();
    SocketSet sockets;
    std::list<Candidate> candidates;
    bool keyed = false;
};

Connection::Connection(const std::vector<std::string>& endpoints, const std::optional<ClientKeys>& keys)
    : impl_(std::make_unique<Impl>()) {
    impl_->keyed = keys.has_value();
    for (const std::string& endpoint : endpoints) {
        try {
            Candidate& candidate = impl_->candidates.emplace_back(*impl_->context, endpoint, keys);
            impl_->sockets.add(candidate.socket);
            impl_->sockets.add(candidate.events);
        } catch (const zmq::error_t& failure) {
            throw std::runtime_error("cannot connect to " + endpoint + ": " + failure.what());
        }
    }
}

Connection::~Connection() = default;

bool Connection::send(const Message& message) {
    const std::string bytes = encode(message);
    bool sent = false;
    for (Candidate& candidate : impl_->candidates) sent |= send_frame(candidate.socket, bytes);
    return sent;
}

std::optional<Message> Connection::receive() {
    for (Candidate& candidate : impl_->candidates) {
        // Of several addresses, some may lead to a stranger.
        if (auto refusal = watch(candidate); refusal && impl_->candidates.size() == 1) return refusal;
        const auto frames = receive_frames(candidate.socket);
        if (frames.empty()) continue;
        keep_only(candidate);
        try {
            Message message = decode(frames.front().to_string_view());
            if (std::holds_alternative<Batch>(message)) throw Malformed("a message goes the wrong way");
            return message;
        } catch (const Malformed& fault) {
            return Refusal{fault.what()};
        }
    }
    return std::nullopt;
}

std::optional<Refusal> Connection::watch(Candidate& candidate) {
    constexpr auto reconnect_period = 3s;
    std::optional<Refusal> refusal;
    for (std::vector<zmq::message_t> frames; !(frames = receive_frames(candidate.events)).empty();) {
        const auto event = Decoder(frames.front().to_string_view()).next<std::uint16_t>();
        if (event == ZMQ_EVENT_CONNECTED) {
            candidate.connected = true;
            candidate.handshaken = false;
        } else if (event == ZMQ_EVENT_DISCONNECTED) {
            candidate.connected = false;
            candidate.hung_up = !candidate.handshaken;
            candidate.down_since = Clock::now();
        } else if (event == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
            candidate.handshaken = true;
        } else if (event == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
            refusal = {"this key is not among those that it allows"};
        } else {
            refusal = {impl_->keyed ? "it uses no keys, or is not Tidemark's"
                                    : "it needs keys (TIDEMARK_KEY and TIDEMARK_COLLECTOR_KEY)"};
        }
    }
    if (!candidate.connected && Clock::now() - candidate.down_since > reconnect_period) {
        // This fails if ZeroMQ has given the address up.
        zmq_disconnect(candidate.socket.handle(), candidate.endpoint.c_str());
        uninterrupted([&] { candidate.socket.connect(candidate.endpoint); });
        candidate.down_since = Clock::now();
    }
    return refusal;
}

void Connection::keep_only(const Candidate& candidate) {
    impl_->candidates.remove_if([&](Candidate& other) {
        if (&other == &candidate) return false;
        impl_->sockets.remove(other.socket);
        impl_->sockets.remove(other.events);
        return true;
    });
}

int Connection::descriptor() const { return impl_->sockets.descriptor(); }

bool Connection::has_input() {
    return std::ranges::any_of(impl_->candidates, [](Candidate& candidate) {
        return link::has_input(candidate.socket) || link::has_input(candidate.events);
    });
}

void Connection::wait(std::chrono::milliseconds longest) {
    pollfd input{descriptor(), POLLIN, 0};
    if (!has_input()) poll(&input, 1, static_cast<int>(longest.count()));
}

bool Connection::connected() const { return std::ranges::any_of(impl_->candidates, &Candidate::connected); }

const std::string& Connection::endpoint() const { return impl_->candidates.front().endpoint; }

std::string Connection::silence() const {
    if (!impl_->candidates.front().hung_up) return "does not answer";
    return impl_->keyed ? "hangs up at once (is TIDEMARK_COLLECTOR_KEY its public key?)"
                        : "hangs up at once (does it need keys?)";
}

}  // namespace tidemark::link
