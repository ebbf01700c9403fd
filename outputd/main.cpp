// tidemark-outputd: the private daemon that a model starts for itself.
#include <spdlog/cfg/helpers.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <csignal>
#include <string_view>

#include "outputd/session.h"

namespace {

constexpr const char* usage =
    "tidemark-outputd orders a model's speculative output and writes what is committed.\n"
    "A model starts it by itself; it is not run by hand.\n"
    "TIDEMARK_LOG=info or debug makes it say more on stderr.\n";

void start_logging() {
    spdlog::set_default_logger(spdlog::stderr_logger_st("tidemark-outputd"));
    spdlog::set_pattern("%n: %v");
    spdlog::set_level(spdlog::level::warn);
    if (const char* level = std::getenv("TIDEMARK_LOG"); level != nullptr) spdlog::cfg::helpers::load_levels(level);
}

// A signal for the whole job ends the kernel, and the daemon ends when it has written what was committed.
void outlive_the_kernel() {
    for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_IGN);
}

void allow_many_files() {
    rlimit files{};
    if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace

int main(int argc, char** argv) {
    const std::string_view mode = argc == 2 ? argv[1] : "";
    if (mode == "--version") return std::puts("tidemark-outputd " TIDEMARK_VERSION) < 0 ? 1 : 0;
    if (mode != "--private") {
        std::fputs(usage, mode == "--help" ? stdout : stderr);
        return mode == "--help" ? 0 : 2;
    }
    try {
        start_logging();
        outlive_the_kernel();
        allow_many_files();
        tidemark::outputd::Session session{tidemark::Descriptor(tidemark::shm::daemon_socket)};
        return session.serve() ? 0 : 1;
    } catch (const std::exception& failure) {
        spdlog::error("{}", failure.what());
        return 1;
    }
}
