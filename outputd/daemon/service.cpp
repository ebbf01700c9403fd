#include "outputd/daemon/service.h"

#include <spdlog/spdlog.h>

#include <csignal>

#include "outputd/daemon/environment.h"
#include "outputd/systemd/systemd.h"
#include "shm/control.h"
#include "shm/plan.h"
#include "shm/rendezvous.h"

namespace tidemark::outputd {
namespace {

shm::Message next_message(const shm::Control& client, shm::Signal expected) {
    constexpr std::chrono::seconds patience{10};
    auto message = client.ready(patience) ? client.receive() : std::nullopt;
    if (!message || message->envelope.signal != expected)
        throw std::runtime_error("the client did not ask for a daemon");
    return std::move(*message);
}

// Makes this process what a daemon that the client had started would be. Returns the socket to serve.
Descriptor take_place_of(const shm::Control& client, pid_t process) {
    const shm::Message launch = next_message(client, shm::Signal::launch);
    shm::require_version(launch.envelope.number);
    require_same_access(process, "the long-lived daemon");
    if (chdir(fmt::format("/proc/{}/cwd", process).c_str()) != 0) throw_errno("cannot enter the working directory");
    // The id still named the client if the client is still there to hear this.
    client.send({shm::Signal::done});
    const Descriptor errors = next_message(client, shm::Signal::loan).descriptor;
    Descriptor socket = next_message(client, shm::Signal::loan).descriptor;
    spdlog::info("serving a run of process {} in process {}", process, getpid());
    if (errors) dup2(errors.get(), STDERR_FILENO);
    clearenv();
    for (const std::string& entry : shm::split_fields(launch.text())) {
        const std::size_t equals = entry.find('=');
        if (equals != entry.npos) setenv(entry.substr(0, equals).c_str(), entry.substr(equals + 1).c_str(), 0);
    }
    return socket;
}

int serve_client(shm::Control client, pid_t process, const std::function<int(Descriptor)>& serve) {
    Descriptor socket;
    try {
        socket = take_place_of(client, process);
    } catch (const std::exception& failure) {
        spdlog::info("declined process {}: {}", process, failure.what());
        client.refuse(EPERM, failure.what());
        return 1;
    }
    client = shm::Control(Descriptor());
    return serve(std::move(socket));
}

}  // namespace

void run_service(const std::function<int(Descriptor)>& serve) {
    Descriptor listener = systemd::take_socket();
    if (!listener || !shm::is_listener(listener.get())) {
        throw std::runtime_error("--service needs one listening socket from systemd; see tidemark-outputd.socket");
    }
    std::signal(SIGCHLD, SIG_IGN);  // Nobody waits for the children.
    std::signal(SIGPIPE, SIG_IGN);
    systemd::notify_ready();
    for (;;) {
        pollfd watched{listener.get(), POLLIN, 0};
        poll(&watched, 1, -1);
        shm::Control client(shm::accept_from(listener));
        if (client.socket() < 0) continue;
        const ucred peer = shm::peer_of(client.socket());
        if (peer.uid != geteuid()) {
            spdlog::warn("refused user {}", peer.uid);
            client.refuse(EACCES, "the daemon serves another user");
        } else if (fork() == 0) {  // If it fails, the client is hung up on, and starts a daemon of its own.
            listener = {};
            _exit(serve_client(std::move(client), peer.pid, serve));
        }
    }
}

}  // namespace tidemark::outputd
