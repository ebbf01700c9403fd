// tidemark-outputd: the daemon that a model starts for itself, or that systemd starts for a user.
#include <fcntl.h>
#include <spdlog/cfg/helpers.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <csignal>
#include <string_view>

#include "common/open_files.h"
#include "outputd/daemon/service.h"
#include "outputd/daemon/session.h"

namespace {

constexpr const char* usage =
    R"(Orders a model's speculative output and writes what is committed. A model starts it by itself.
Usage: tidemark-outputd --service

Options:
  --service                   Take a socket from systemd, and serve all of one user's runs on this node
  --help                      Print this help
  --version                   Print the version

Environment:
  TIDEMARK_LOG                With info or debug, it says more on stderr

Examples:
  systemctl --user enable --now tidemark-outputd.socket
)";

void set_log_level(spdlog::level::level_enum usual) {
    spdlog::set_level(usual);
    if (const char* level = std::getenv("TIDEMARK_LOG"); level != nullptr) spdlog::cfg::helpers::load_levels(level);
}

// A signal for the whole job ends the kernel, and the daemon ends when it has written what was committed.
// It is not in the terminal's foreground group, and must still be able to write there.
void outlive_the_kernel() {
    for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGXFSZ, SIGTTOU}) std::signal(signal, SIG_IGN);
}

// The kernel that starts a shared daemon waits for it to get here. From then on it is nobody's child.
void leave_starter() {
    const pid_t child = fork();
    if (child < 0) tidemark::throw_errno("cannot fork");
    if (child > 0) _exit(0);
    setsid();
}

// Holding the model's stdin or stdout would keep a pipeline open. A closed stderr must not be taken by another file.
void close_stdio() {
    tidemark::Descriptor nothing(open("/dev/null", O_RDWR));
    for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
        if (descriptor != STDERR_FILENO || fcntl(descriptor, F_GETFD) < 0) dup2(nothing.get(), descriptor);
    }
    if (nothing.get() <= STDERR_FILENO) nothing.release();
}

int serve(tidemark::Descriptor socket) {
    set_log_level(spdlog::level::warn);
    outlive_the_kernel();
    tidemark::allow_many_files();
    return tidemark::outputd::Session(std::move(socket)).serve() ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
    const std::string_view mode = argc == 2 ? argv[1] : "";
    if (mode == "--version") return std::puts("tidemark-outputd " TIDEMARK_VERSION) < 0 ? 1 : 0;
    if (mode != "--private" && mode != "--shared" && mode != "--service") {
        std::fputs(usage, mode == "--help" ? stdout : stderr);
        return mode == "--help" ? 0 : 2;
    }
    try {
        close_stdio();
        spdlog::set_default_logger(spdlog::stderr_logger_st("tidemark-outputd"));
        spdlog::set_pattern("%n: %v");
        if (mode == "--service") {
            set_log_level(spdlog::level::info);
            tidemark::outputd::run_service(serve);
        }
        if (mode == "--shared") leave_starter();
        return serve(tidemark::Descriptor(tidemark::shm::daemon_socket));
    } catch (const std::exception& failure) {
        spdlog::error("{}", failure.what());
        return 1;
    }
}
