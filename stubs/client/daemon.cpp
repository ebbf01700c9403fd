#include "stubs/client/daemon.h"

#include <spawn.h>
#include <sys/wait.h>

#include <csignal>
#include <filesystem>

#include "common/complain.h"
#include "stubs/libc/real.h"

// The compiler drivers define this as the path of the daemon that they were installed with.
extern "C" [[gnu::weak]] const char tidemark_installed_daemon[];

namespace tidemark::stubs {
namespace {

constexpr const char* daemon_name = "tidemark-outputd";

std::string find_daemon() {
    if (const char* chosen = std::getenv("TIDEMARK_OUTPUTD"); chosen != nullptr && *chosen != '\0') return chosen;
    std::error_code unknown;
    const auto beside = std::filesystem::read_symlink("/proc/self/exe", unknown).replace_filename(daemon_name);
    if (!unknown && access(beside.c_str(), X_OK) == 0) return beside;
    const char* installed = tidemark_installed_daemon;
    if (installed != nullptr && access(installed, X_OK) == 0) return installed;
    return daemon_name;
}

pid_t spawn_daemon(const Descriptor& socket) {
    std::string path = find_daemon();
    std::string mode = "--private";
    const std::array<char*, 3> arguments = {path.data(), mode.data(), nullptr};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, socket.get(), shm::daemon_socket);
    posix_spawn_file_actions_addclosefrom_np(&actions, shm::daemon_socket + 1);
    pid_t process = 0;
    const int error = TIDEMARK_REAL(posix_spawnp)(&process, path.c_str(), &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0) throw_errno("cannot start " + path + " (put it on PATH, or set TIDEMARK_OUTPUTD)", error);
    return process;
}

}  // namespace

void give_up(std::string_view cause) {
    complain(cause);
    TIDEMARK_REAL(_exit)(status_failed);
    __builtin_unreachable();
}

Daemon::Daemon() : Daemon(shm::Control::make_sockets()) {}

Daemon::Daemon(std::pair<Descriptor, Descriptor> sockets)
    : control_(std::move(sockets.first)), process_(spawn_daemon(sockets.second)) {
    send({shm::Signal::device}, device_.descriptor());
}

Daemon::~Daemon() {
    control_.hang_up();
    reap();
}

int Daemon::reap() const {
    int status = 0;
    while (waitpid(process_, &status, 0) < 0 && errno == EINTR) continue;
    return status;
}

shm::LaneWriter Daemon::make_lane() {
    return {device_, [this](unsigned waits) { wait_for_room(waits); }};
}

// The daemon empties lanes whether or not GVT moves, so this wait never depends on another event.
void Daemon::wait_for_room(unsigned waits) {
    if (waits == 0) return send({shm::Signal::wake});
    constexpr unsigned max_doublings = 8;
    constexpr std::chrono::microseconds first_pause{25};
    // The daemon speaks only when asked, so anything to read here is its hang-up.
    if (control_.ready(first_pause * (1U << std::min(waits / 4, max_doublings)))) die();
}

void Daemon::send(const shm::Envelope& envelope, int descriptor) {
    if (!control_.send(envelope, descriptor)) die();
}

shm::Message Daemon::receive() {
    auto message = control_.receive();
    if (!message) die();
    return std::move(*message);
}

void Daemon::die() {
    LibraryScope::enter();
    dying_.lock();  // The first thread to notice speaks for all.
    const int status = reap();
    const auto failure = device_.failure();
    if (!failure) {
        give_up(std::string(daemon_name) + " ended early" +
                (WIFSIGNALED(status) ? std::string(": ") + strsignal(WTERMSIG(status)) : ""));
    }
    if (failure->error == EPIPE || failure->error == EFBIG) {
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
