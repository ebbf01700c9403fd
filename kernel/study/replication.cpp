#include "kernel/study/replication.h"

#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>
#include <cstring>
#include <fstream>

#include "common/above_stdio.h"
#include "common/process_local.h"
#include "kernel/study/bytes.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t socket_index = 2;
constexpr long pidfd_open_number = 434;  // Headers before Linux 5.3 lack it.

TIDEMARK_PROCESS_LOCAL int report_socket = -1;
TIDEMARK_PROCESS_LOCAL pid_t reporting_process = 0;

// One byte, with a descriptor or without.
struct Envelope {
    char byte = 0;
    iovec bytes{&byte, 1};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
    msghdr message{nullptr, 0, &bytes, 1, control.data(), control.size(), 0};
};

void send_descriptor(int socket, const Descriptor& descriptor) {
    Envelope envelope;
    cmsghdr* header = CMSG_FIRSTHDR(&envelope.message);
    *header = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    const int number = descriptor.get();
    std::memcpy(CMSG_DATA(header), &number, sizeof number);
    if (!descriptor) envelope.message.msg_controllen = 0;
    sendmsg(socket, &envelope.message, MSG_NOSIGNAL);
}

// Our end, and the replication's.
std::array<Descriptor, 2> make_channel(bool is_socket) {
    std::array<int, 2> ends{};
    if ((is_socket ? socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) : pipe2(ends.data(), O_CLOEXEC)) !=
        0)
        throw_errno("cannot start a replication");
    return {above_stdio(Descriptor(ends[0])), above_stdio(Descriptor(ends[1]))};
}

bool is_ready(const Descriptor& descriptor, short events) {
    pollfd one{descriptor.get(), POLLIN, 0};
    return descriptor && poll(&one, 1, 0) > 0 && (one.revents & events) != 0;
}

// Closes the descriptor at its end.
void read_some(Descriptor& from, std::string& to) {
    std::array<char, std::size_t{64} << 10> block;
    if (!is_ready(from, POLLIN | POLLHUP | POLLERR)) return;
    const ssize_t count = read(from.get(), block.data(), block.size());
    if (count > 0) to.append(block.data(), static_cast<std::size_t>(count));
    if (count == 0 || (count < 0 && errno != EINTR)) from = Descriptor();
}

}  // namespace

void ReplicationEnds::adopt() const {
    std::fflush(nullptr);
    dup3(out, STDOUT_FILENO, 0);
    dup3(err, STDERR_FILENO, 0);
    close(out);
    if (err != out) close(err);
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    if (by_lines) std::setvbuf(stdout, nullptr, _IOLBF, 0);
    report_socket = socket;
    reporting_process = getpid();
    const auto report = [] {
        if (getpid() == reporting_process) write_all(report_socket, to_bytes(Recorder::instance().record()));
    };
    std::atexit(report);
    std::at_quick_exit(report);
}

Replication::Replication(const Capture& capture, const std::vector<int>* inherited) : has_turn_(inherited == nullptr) {
    std::array<Descriptor, 3> theirs;
    for (std::size_t at = 0; at < theirs.size(); ++at) {
        if (at == 1 && capture.shares_one_file) continue;
        auto [our_end, their_end] = make_channel(at == socket_index);
        channels_.at(at) = std::move(our_end);
        theirs.at(at) = std::move(their_end);
    }
    id_ = fork();
    if (id_ < 0) throw_errno("cannot start a replication");
    if (id_ == 0) {
        const int out = theirs[0].release();
        ends_ = {out, theirs[1] ? theirs[1].release() : out, theirs[socket_index].release(), capture.by_lines};
        prepare_child(inherited);
        return;
    }
    theirs = {};
    exit_ = Descriptor(static_cast<int>(syscall(pidfd_open_number, id_, 0)));
    if (!has_turn_) receive_listener();
}

// With no filter, it does nothing before its turn.
void Replication::prepare_child(const std::vector<int>* inherited) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != study_) std::_Exit(0);
    if (inherited == nullptr) return;
    const Descriptor listener = filter_calls(*inherited, ends_->socket);
    send_descriptor(ends_->socket, listener);
    char turn = 0;
    while (!listener && read(ends_->socket, &turn, 1) < 0 && errno == EINTR) continue;
}

void Replication::receive_listener() {
    Envelope envelope;
    ssize_t count = 0;
    while ((count = recvmsg(channels_[socket_index].get(), &envelope.message, MSG_CMSG_CLOEXEC)) < 0 && errno == EINTR)
        continue;
    const cmsghdr* header = count > 0 ? CMSG_FIRSTHDR(&envelope.message) : nullptr;
    is_filtered_ = header != nullptr;
    if (!is_filtered_) return static_cast<void>(yield_.waited_for = "a system with no seccomp notifications");
    int number = -1;
    std::memcpy(&number, CMSG_DATA(header), sizeof number);
    listener_ = above_stdio(Descriptor(number));
}

Replication::~Replication() {
    if (getpid() != study_ || is_over()) return;
    kill(id_, SIGKILL);
    while (waitpid(id_, nullptr, 0) < 0 && errno == EINTR) continue;
}

void Replication::watch(std::vector<pollfd>& descriptors, bool reads_output) const {
    bool is_open = false;
    for (std::size_t at = 0; at < channels_.size(); ++at) {
        is_open |= static_cast<bool>(channels_.at(at));
        if (reads_output || at == socket_index) descriptors.push_back({channels_.at(at).get(), POLLIN, 0});
    }
    descriptors.push_back({listener_.get(), POLLIN, 0});
    if (!is_open) descriptors.push_back({exit_.get(), POLLIN, 0});
}

void Replication::attend(bool reads_output) {
    if (is_over()) return;
    answer_calls();
    for (std::size_t at = 0; reads_output && at < yield_.output.size(); ++at)
        read_some(channels_.at(at), yield_.output.at(at));
    read_some(channels_[socket_index], report_);
    if (std::ranges::none_of(channels_, &Descriptor::operator bool)) reap();
}

void Replication::answer_calls() {
    using Kind = HeldCall::Kind;
    if (is_ready(listener_, POLLHUP)) listener_ = Descriptor();
    if (!is_ready(listener_, POLLIN)) return;
    const std::optional<HeldCall> call = take_held_call(listener_, !has_turn_);
    if (!call) return;
    const bool is_ours = call->kind == Kind::starts_program && std::exchange(expects_program_, false);
    if (call->kind == Kind::reads_file && (yield_.seen.empty() || yield_.seen.back().path != call->file.path))
        yield_.seen.push_back(call->file);
    if (has_turn_ || is_ours || call->kind == Kind::harmless || call->kind == Kind::reads_file)
        return let_call_go(listener_, *call);
    if (held_.empty()) yield_.waited_for = call->description(), yield_.seconds_ahead = seconds();
    held_.push_back(*call);
}

// The time that it waited does not count as its own.
void Replication::give_turn() {
    if (std::exchange(has_turn_, true) || is_over()) return;
    if (!yield_.waited_for.empty()) {
        start_ += std::chrono::duration_cast<std::chrono::nanoseconds>(
            std::chrono::duration<double>(seconds() - yield_.seconds_ahead));
    }
    if (!is_filtered_) send(channels_[socket_index].get(), "", 1, MSG_NOSIGNAL);
    for (const HeldCall& call : std::exchange(held_, {})) let_call_go(listener_, call);
}

void Replication::reap() {
    int status = 0;
    if (waitpid(id_, &status, WNOHANG) != id_) return;
    yield_.status = status;
    yield_.seconds = seconds();
    if (status == 0 && !report_.empty()) from_bytes(report_, yield_.record);
    listener_ = Descriptor();
    exit_ = Descriptor();
}

std::uint64_t Replication::resident_bytes() const {
    std::uint64_t mapped = 0;
    std::uint64_t resident = 0;
    if (!is_over()) std::ifstream("/proc/" + std::to_string(id_) + "/statm") >> mapped >> resident;
    return resident * static_cast<std::uint64_t>(getpagesize());
}

void Replication::signal(int number) const {
    if (!is_over()) kill(id_, number);
}

}  // namespace tidemark::kernel
