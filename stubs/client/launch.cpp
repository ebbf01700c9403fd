#include "stubs/client/launch.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <array>
#include <filesystem>

#include "common/replace.h"
#include "common/variables.h"
#include "shm/control.h"
#include "shm/plan.h"
#include "shm/rendezvous.h"

// The compiler drivers define this as the path of the daemon that they were installed with.
extern "C" [[gnu::weak]] const char tidemark_installed_daemon[];

namespace tidemark::stubs {
namespace {

// Where the program looks for libraries. CMake and pkg-config name an install's lib folder there, with -rpath.
std::vector<std::filesystem::path> library_folders() {
    void* program = dlopen(nullptr, RTLD_LAZY);
    Dl_serinfo size{};
    if (dlinfo(program, RTLD_DI_SERINFOSIZE, &size) != 0) return {};
    std::vector<Dl_serinfo> room(size.dls_size / sizeof size + 1, size);
    if (dlinfo(program, RTLD_DI_SERINFO, room.data()) != 0) return {};
    std::vector<std::filesystem::path> folders;
    for (const Dl_serpath& entry : std::span(&room.front().dls_serpath[0], size.dls_cnt))
        folders.emplace_back(entry.dls_name);
    return folders;
}

std::string find_daemon() {
    if (std::string chosen = environment_variable("TIDEMARK_OUTPUTD"); !chosen.empty()) return chosen;
    std::error_code unknown;
    const auto beside = std::filesystem::read_symlink("/proc/self/exe", unknown).replace_filename(daemon_name);
    if (!unknown && access(beside.c_str(), X_OK) == 0) return beside;
    const char* installed = tidemark_installed_daemon;
    if (installed != nullptr && access(installed, X_OK) == 0) return installed;
    for (const std::filesystem::path& folder : library_folders()) {
        const auto daemon = folder / "../bin" / daemon_name;
        const bool is_install = folder.is_absolute() && access((folder / "libtidemark-output.a").c_str(), F_OK) == 0;
        if (is_install && access(daemon.c_str(), X_OK) == 0) return daemon;
    }
    return daemon_name;
}

void close_from(posix_spawn_file_actions_t& actions, int first) {
#if __GLIBC_PREREQ(2, 34)
    posix_spawn_file_actions_addclosefrom_np(&actions, first);
#else
    std::error_code unknown;
    for (const std::filesystem::path& entry : std::filesystem::directory_iterator("/proc/self/fd", unknown)) {
        const int descriptor = std::atoi(entry.filename().c_str());
        if (descriptor >= first) posix_spawn_file_actions_addclose(&actions, descriptor);
    }
#endif
}

pid_t spawn_daemon(const Descriptor& socket, std::string mode) {
    std::string path = find_daemon();
    const std::array<char*, 3> arguments = {path.data(), mode.data(), nullptr};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, socket.get(), shm::daemon_socket);
    close_from(actions, shm::daemon_socket + 1);
    // In a group of its own, it outlives a kill of the model's group, and writes what was committed.
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
    pid_t process = 0;
    const int error =
        TIDEMARK_REAL(posix_spawnp)(&process, path.c_str(), &actions, &attributes, arguments.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0) throw_errno("cannot start " + path + " (put it on PATH, or set TIDEMARK_OUTPUTD)", error);
    return process;
}

// Empty if the user has chosen a daemon, or has no place for the socket.
std::string service_address() {
    if (std::string chosen = environment_variable("TIDEMARK_SOCKET"); !chosen.empty()) return chosen;
    const std::string runtime = environment_variable("XDG_RUNTIME_DIR");
    return runtime.empty() || !environment_variable("TIDEMARK_OUTPUTD").empty() ? ""
                                                                                : runtime + "/tidemark/outputd.socket";
}

// The long-lived daemon is a convenience, so whatever is wrong with it only makes the run start its own.
bool service_takes(const Descriptor& socket) try {
    const std::string address = service_address();
    if (address.empty()) return false;
    const shm::Control service(shm::connect_to(address));
    if (service.socket() < 0 || shm::peer_of(service.socket()).uid != geteuid()) return false;
    std::vector<std::string> variables;
    for (char** entry = environ; *entry != nullptr; ++entry) variables.emplace_back(*entry);
    service.send({shm::Signal::launch, {}, shm::format_version}, -1, shm::bytes_in(shm::join_fields(variables)));
    // The socket is handed over only to a service that has answered, so that two daemons never serve it.
    constexpr std::chrono::seconds patience{5};
    const auto answer = service.ready(patience) ? service.receive() : std::nullopt;
    return answer && answer->envelope.signal == shm::Signal::done &&
           service.send({shm::Signal::loan}, fcntl(STDERR_FILENO, F_GETFD) < 0 ? -1 : STDERR_FILENO) &&
           service.send({shm::Signal::loan}, socket.get());
} catch (const std::runtime_error&) {
    return false;
}

}  // namespace

pid_t launch_daemon(const Descriptor& socket, Lifetime lifetime) {
    if (service_takes(socket)) return 0;
    if (lifetime == Lifetime::child) return spawn_daemon(socket, "--private");
    reap(spawn_daemon(socket, "--shared"));
    return 0;
}

int reap(pid_t child) {
    int status = 0;
    while (child != 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    return status;
}

}  // namespace tidemark::stubs
