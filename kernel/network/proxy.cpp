#include "kernel/network/proxy.h"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <array>
#include <cstring>
#include <span>
#include <thread>

#include "common/above_stdio.h"
#include "common/complain.h"
#include "common/signals_blocked.h"
#include "kernel/base/backoff.h"

namespace tidemark::kernel {
namespace {

using Bytes = Network::Bytes;

// So many bytes follow it. Both ends are the same program, so it has no version.
struct Frame {
    enum class Call : std::uint32_t { send, receive, broadcast, post, end };

    Call call = Call::post;
    std::uint32_t rank = 0;
    std::uint64_t size = 0;
};

// These four return false once the other end is closed.
bool send_all(const Descriptor& socket, std::span<const std::byte> bytes) {
    while (!bytes.empty()) {
        const ssize_t sent = send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR) return false;
        bytes = bytes.subspan(static_cast<std::size_t>(std::max<ssize_t>(sent, 0)));
    }
    return true;
}

bool receive_all(const Descriptor& socket, std::span<std::byte> bytes) {
    while (!bytes.empty()) {
        const ssize_t got = recv(socket.get(), bytes.data(), bytes.size(), MSG_WAITALL);
        if (got == 0 || (got < 0 && errno != EINTR)) return false;
        bytes = bytes.subspan(static_cast<std::size_t>(std::max<ssize_t>(got, 0)));
    }
    return true;
}

void append_frame(Bytes& to, Frame frame, const Bytes& bytes) {
    frame.size = bytes.size();
    const auto head = std::as_bytes(std::span(&frame, 1));
    to.insert(to.end(), head.begin(), head.end());
    to.insert(to.end(), bytes.begin(), bytes.end());
}

// In one piece, so that the other end is woken once.
bool send_frame(const Descriptor& socket, Frame frame, const Bytes& bytes, Bytes& scratch) {
    scratch.clear();
    append_frame(scratch, frame, bytes);
    return send_all(socket, scratch);
}

bool receive_frame(const Descriptor& socket, Frame& frame, Bytes& bytes) {
    if (!receive_all(socket, std::as_writable_bytes(std::span(&frame, 1)))) return false;
    bytes.resize(frame.size);
    return receive_all(socket, bytes);
}

class Proxy {
public:
    explicit Proxy(const ProxyLink& link) : link_(link), network_(join_network(0)) {}

    // MPI has no descriptor to wait on. A short sleep gets a core back sooner than a yield, while all of them are busy.
    // To be woken for each post would take much of a worker's time, so while those come it only sleeps.
    void serve() {
        constexpr unsigned short_naps = 1000;
        prctl(PR_SET_TIMERSLACK, 1000);
        for (unsigned naps = 0; last_call_ != Frame::Call::end; naps += naps < short_naps ? 1 : 0) {
            if (pass_posted_on() || !network_->all_delivered()) naps = 0;
            const timespec nap{0, naps < short_naps ? 100'000 : 1'000'000};
            const bool is_posting = last_call_ == Frame::Call::post && naps < 2;
            if (is_posting) nanosleep(&nap, nullptr);
            if (carry_out_calls(is_posting ? timespec{} : nap)) naps = 0;
        }
        for (Backoff backoff; !network_->all_delivered();) backoff.wait();
    }

private:
    // It never waits, because rank 0 may be waiting for a call. Returns whether there was anything.
    bool pass_posted_on() {
        if (passed_ == posted_.size()) {
            posted_.clear();
            passed_ = 0;
            while (posted_.size() < batch && network_->poll(bytes_)) append_frame(posted_, {}, bytes_);
        }
        if (posted_.empty()) return false;
        const ssize_t sent =
            send(link_.posted.get(), &posted_[passed_], posted_.size() - passed_, MSG_DONTWAIT | MSG_NOSIGNAL);
        passed_ += static_cast<std::size_t>(std::max<ssize_t>(sent, 0));
        return true;
    }

    // Waits so long for the first. Returns whether there was any.
    bool carry_out_calls(timespec wait) {
        bool any = false;
        for (pollfd calls{link_.calls.get(), POLLIN, 0}; ppoll(&calls, 1, &wait, nullptr) > 0; wait = {}) {
            carry_out_call();
            any = true;
        }
        return any;
    }

    void carry_out_call() {
        Frame frame;
        if (!receive_frame(link_.calls, frame, bytes_)) std::_Exit(status_failed);
        switch (last_call_ = frame.call) {
            case Frame::Call::send: network_->send(frame.rank, bytes_); break;
            case Frame::Call::broadcast: network_->broadcast(bytes_); break;
            case Frame::Call::post: network_->post(frame.rank, bytes_); break;
            case Frame::Call::receive:
                network_->receive(frame.rank, bytes_);
                send_frame(link_.calls, frame, bytes_, scratch_);
                break;
            case Frame::Call::end: break;
        }
    }

    static constexpr std::size_t batch = std::size_t{256} << 10;

    const ProxyLink& link_;
    const std::unique_ptr<Network> network_;
    Frame::Call last_call_ = Frame::Call::send;
    Bytes bytes_;
    Bytes scratch_;
    Bytes posted_;
    std::size_t passed_ = 0;  // of those
};

// MPI may be waiting for a rank that will never answer, so another thread looks out for rank 0's end.
[[noreturn]] void run_proxy(const ProxyLink& link) {
    try {
        std::thread([&link] {
            for (pollfd calls{link.calls.get(), POLLRDHUP, 0}; poll(&calls, 1, -1) <= 0;) continue;
            std::_Exit(status_failed);
        }).detach();
        Proxy(link).serve();
    } catch (const std::exception& failure) {
        complain(std::string("rank 0: ") + failure.what());
    }
    std::_Exit(0);
}

class ProxyNetwork final : public Network {
public:
    ProxyNetwork(const ProxyLink& link, unsigned ranks) : link_(link), ranks_(ranks) {}
    // The proxy closes its end when it has left MPI.
    ~ProxyNetwork() override {
        Frame none;
        if (send_frame(link_.calls, {Frame::Call::end}, {}, scratch_)) receive_frame(link_.calls, none, scratch_);
    }
    ProxyNetwork(const ProxyNetwork&) = delete;
    ProxyNetwork& operator=(const ProxyNetwork&) = delete;

    unsigned rank() const override { return 0; }
    unsigned ranks() const override { return ranks_; }

    void send(unsigned to, const Bytes& bytes) override { call({Frame::Call::send, to}, bytes); }
    void receive(unsigned from, Bytes& bytes) override {
        call({Frame::Call::receive, from}, {});
        Frame answer;
        if (!receive_frame(link_.calls, answer, bytes)) fail();
        has_answered_ = true;
    }
    void broadcast(Bytes& bytes) override { call({Frame::Call::broadcast}, bytes); }
    void post(unsigned to, Bytes& bytes) override {
        call({Frame::Call::post, to}, bytes);
        bytes.clear();
    }
    bool poll(Bytes& bytes) override {
        Frame frame;
        const auto head = std::as_writable_bytes(std::span(&frame, 1));
        const ssize_t got = recv(link_.posted.get(), head.data(), head.size(), MSG_DONTWAIT);
        if (got < 0 && (errno == EAGAIN || errno == EINTR)) return false;
        if (got <= 0 || !receive_all(link_.posted, head.subspan(static_cast<std::size_t>(got)))) fail();
        bytes.resize(frame.size);
        if (!receive_all(link_.posted, bytes)) fail();
        return true;
    }
    // The proxy sees to that.
    bool all_delivered() override { return true; }

private:
    void call(Frame frame, const Bytes& bytes) {
        if (!send_frame(link_.calls, frame, bytes, scratch_)) fail();
    }
    // One that could not join the others has said why.
    [[noreturn]] void fail() const {
        if (has_answered_) complain("rank 0 has lost the process that carries its messages");
        std::_Exit(status_failed);
    }

    const ProxyLink& link_;
    const unsigned ranks_;
    Bytes scratch_;
    bool has_answered_ = false;
};

void connect_ends(Descriptor& one, Descriptor& other) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) throw_errno("cannot make a socket");
    one = above_stdio(Descriptor(ends[0]));
    other = above_stdio(Descriptor(ends[1]));
}

}  // namespace

// The signals that a launcher sends to the rank's whole group stay blocked in the proxy.
ProxyLink start_proxy() {
    const LibraryScope scope;
    ProxyLink own;
    ProxyLink its;
    connect_ends(own.calls, its.calls);
    connect_ends(own.posted, its.posted);
    const SignalsBlocked blocked;
    const pid_t child = fork();
    if (child < 0) throw_errno("cannot start a process");
    if (child != 0) return waitpid(child, nullptr, 0), std::move(own);
    const pid_t proxy = fork();
    if (proxy < 0) complain(std::string("cannot start a process: ") + std::strerror(errno));
    if (proxy != 0) std::_Exit(0);
    own = {};
    run_proxy(its);
}

std::unique_ptr<Network> network_through(const ProxyLink& link, unsigned ranks) {
    return std::make_unique<ProxyNetwork>(link, ranks);
}

}  // namespace tidemark::kernel
