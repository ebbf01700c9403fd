#include "stubs/client/daemon.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <csignal>
#include <thread>

#include "common/complain.h"
#include "common/launcher.h"
#include "common/replace.h"
#include "common/variables.h"
#include "shm/rendezvous.h"
#include "stubs/client/client.h"
#include "stubs/client/launch.h"

namespace tidemark::stubs {
namespace {

using shm::Signal;

[[noreturn]] void throw_refusal(const shm::Message& message) {
    throw Refusal(static_cast<int>(message.envelope.number), std::string(message.text()));
}

// A file that another thread makes between the two calls is too private, and never too open.
mode_t current_umask() {
    const mode_t mask = umask(S_IRWXG | S_IRWXO);
    umask(mask);
    return mask;
}

std::string place_for(const shm::Invitation& invitation) {
    const auto& [plan, directions] = invitation;
    if (!directions.token.empty()) return shm::rendezvous_address("token " + directions.token);
    return shm::rendezvous_address(plan.run.empty() ? "token " + shm::make_token() : "run " + plan.run);
}

// Such a launcher joins the stderr of all its ranks.
bool is_under_mpirun() { return launch_of_this_process().has_value(); }

}  // namespace

void expect_end(bool expected) {
    if (process_state.daemon != nullptr && process_state.process == getpid())
        process_state.daemon->set_report_death(!expected);
}

void give_up(std::string_view cause) {
    LibraryScope::enter();
    process_state.failure_mutex.lock();
    if (process_state.forwarding != nullptr) process_state.forwarding->restore();
    expect_end();
    complain(cause);
    if (process_state.daemon != nullptr) process_state.daemon->tell_collector_why(cause);
    TIDEMARK_REAL(_exit)(status_failed);
    __builtin_unreachable();
}

void write_out(int descriptor, shm::Bytes bytes) {
    while (!bytes.empty()) {
        const ssize_t written = TIDEMARK_REAL(write)(descriptor, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) return;
        if (written > 0) bytes = bytes.subspan(static_cast<std::size_t>(written));
    }
}

Daemon::Daemon(shm::Invitation invitation, unsigned index)
    : invitation_(std::move(invitation)), index_(index), direct_(make_lane(shm::LaneKind::ordinary)) {
    plan().count == 1 ? start_own() : rendezvous();
    watcher_.emplace(control_, [this] { die(); });
}

Daemon::~Daemon() {
    watcher_.reset();
    reap(child_);
}

// The kernel of a plain run does not wait for its daemon to start: nothing in its plan can be refused.
void Daemon::start_own() {
    {
        auto [near, far] = shm::Control::make_sockets();
        control_ = shm::Control(std::move(near));
        child_ = launch_daemon(far, plan().forward.empty() ? Lifetime::child : Lifetime::detached);
    }
    introduce();
    if (!plan().forward.empty() && !confirmed()) throw Refusal(EPROTO, std::string(daemon_name) + " ended early");
}

bool Daemon::is_on_root_node() const { return !directions().token.empty() && directions().node == shm::this_node(); }

// Whoever binds the name starts the daemon. One that hangs up with no answer was ending, and leaves the name free.
void Daemon::rendezvous() {
    const bool invited = !directions().token.empty();
    const bool on_root_node = is_on_root_node();
    if (invited && !on_root_node && directions().link.empty()) {
        throw Refusal(EINVAL, "kernel " + std::to_string(index_) + " is on another node than its invitation is for");
    }
    const std::string place = on_root_node ? directions().rendezvous : place_for(invitation_);
    constexpr unsigned max_attempts = 5000;
    for (unsigned attempt = 0; attempt < max_attempts; ++attempt) {
        Descriptor listener = on_root_node ? Descriptor() : shm::listen_at(place);
        const bool starting = static_cast<bool>(listener);
        control_ = shm::Control(shm::connect_to(place));
        if (starting) launch_daemon(std::exchange(listener, {}), Lifetime::detached);
        if (control_.socket() >= 0) {
            if (shm::peer_of(control_.socket()).uid != geteuid()) {
                throw Refusal(EACCES, "another user holds the socket " + place + ", where this run's kernels meet");
            }
            introduce();
            if (confirmed()) return;
        }
        if (starting) throw Refusal(EPROTO, std::string(daemon_name) + " ended early");
        if (on_root_node)
            throw Refusal(ECONNREFUSED, "the run that the invitation is for has ended, or has all its kernels");
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    throw Refusal(EADDRINUSE, "no daemon answers at the socket " + place + ", where this run's kernels meet");
}

void Daemon::introduce() const {
    rlimit file_size{RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_FSIZE, &file_size);
    const shm::Introduction introduction{invitation_, index_, current_umask(), file_size.rlim_cur};
    control_.send({Signal::hello, {}, shm::format_version}, device_.descriptor(), shm::bytes_in(introduction.encode()));
}

bool Daemon::confirmed() {
    const auto answer = control_.receive();
    if (answer && answer->envelope.signal == Signal::refused) throw_refusal(*answer);
    forwards_times_ = answer && answer->envelope.number == shm::forwards_times;
    return answer.has_value();
}

shm::LaneWriter Daemon::make_lane(shm::LaneKind kind) {
    return {device_, [this](unsigned waits) { wait_for_room(waits); }, shm::sizes_for(kind), kind};
}

shm::LaneWriter& Daemon::take_lane(shm::LaneKind kind) {
    const std::scoped_lock lock(lanes_mutex_);
    auto& lanes = lanes_.at(shm::index_of(kind));
    std::size_t& taken = lanes_taken_.at(shm::index_of(kind));
    if (taken == lanes.size()) lanes.push_back(make_lane(kind));
    return lanes[taken++];
}

// The daemon empties lanes whether or not GVT moves, so this wait never depends on another event.
void Daemon::wait_for_room(unsigned waits) {
    if (waits == 0) return send({Signal::wake});
    constexpr unsigned max_doublings = 8;
    constexpr std::chrono::microseconds first_pause{25};
    if (control_.hangs_up(first_pause * (1U << std::min(waits / 4, max_doublings)))) die();
}

void Daemon::send(const shm::Envelope& envelope, int descriptor) {
    if (!control_.send(envelope, descriptor)) die();
}

std::string Daemon::ask(shm::Kind request, shm::Bytes body, const std::function<void(shm::Message)>& returned,
                        double time) {
    direct_.write({.time = time, .kind = request}, body);
    send({Signal::wake});
    for (;;) {
        auto message = control_.receive();
        if (!message) die();
        if (message->envelope.signal == Signal::refused) throw_refusal(*message);
        if (message->envelope.signal == Signal::done) return std::string(message->text());
        returned(std::move(*message));
    }
}

const std::string& Daemon::invite(bool other_nodes) {
    const std::scoped_lock lock(mutex_);
    return invitation_text_ = ask(shm::Kind::invite, shm::bytes_of(other_nodes));
}

void Daemon::tell_collector_why(std::string_view cause) const {
    if (!plan().forward.empty()) control_.refuse(ECANCELED, cause);
}

// Linux ends the write of a process that is killed at a page's end. Any other length is somebody else's doing.
void Daemon::cut_torn_write() const {
    const auto unfinished = device_.unfinished_append();
    if (!unfinished) return;
    const auto& [append, path] = *unfinished;
    const Descriptor named(path.starts_with('/') ? open(path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC) : -1);
    for (const int file : {STDOUT_FILENO, STDERR_FILENO, named.get()}) {
        struct stat status {};
        if (fstat(file, &status) != 0 || shm::FileIdentity{status.st_dev, status.st_ino} != append.file) continue;
        const auto size = static_cast<std::uint64_t>(status.st_size);
        if (size <= append.from || size >= append.to || status.st_size % getpagesize() != 0) return;
        if (TIDEMARK_REAL(ftruncate)(file, static_cast<off_t>(append.from)) == 0)
            TIDEMARK_REAL(lseek)(file, 0, SEEK_END);
        return;
    }
}

void Daemon::die() {
    LibraryScope::enter();
    process_state.failure_mutex.lock();
    // The daemon hangs up as soon as it has reported a failure.
    if (!control_.hangs_up(std::chrono::seconds(5))) give_up(shm::Device::overwritten);
    expect_end();
    const int status = reap(child_);
    if (index_ != 0 && is_under_mpirun() && is_on_root_node())
        TIDEMARK_REAL(_exit)(status_failed);  // Kernel 0 says why.
    const auto failure = device_.failure();
    if (device_.is_overwritten()) give_up(shm::Device::overwritten);
    if (!failure) {
        if (index_ == 0) cut_torn_write();
        const auto message = control_.ready({}) ? control_.receive() : std::nullopt;
        if (message && message->envelope.signal == Signal::refused) give_up(message->text());
        give_up(std::string(daemon_name) + " ended early" +
                (WIFSIGNALED(status) ? std::string(": ") + strsignal(WTERMSIG(status)) : ""));
    }
    if (index_ == 0 && (failure->error == EPIPE || failure->error == EFBIG)) {
        // The sequential run would have been sent this signal, and `| head` relies on its silence.
        const int signal = failure->error == EPIPE ? SIGPIPE : SIGXFSZ;
        sigset_t signals;
        sigemptyset(&signals);
        sigaddset(&signals, signal);
        pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
        TIDEMARK_REAL(raise)(signal);
    }
    give_up(failure->message);
}

}  // namespace tidemark::stubs
