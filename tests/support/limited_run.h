// Runs a model that a fault in the engine could make hang or grow without end.
#pragma once

#include <poll.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <fstream>

#include "support/outcome.h"

namespace tidemark::test {

inline std::size_t resident_bytes(const Process& process) {
    std::size_t pages = 0;
    for (const pid_t id : process.family()) {
        std::size_t mapped = 0;
        std::size_t resident = 0;
        std::ifstream("/proc/" + std::to_string(id) + "/statm") >> mapped >> resident;
        pages += resident;
    }
    return pages * static_cast<std::size_t>(getpagesize());
}

// The limit that the process passed before it ended, or nothing. Each is far above what a right run needs.
inline std::string passed_limit(const Process& process, std::chrono::seconds patience) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    constexpr long pidfd_open_number = 434;  // Headers before Linux 5.3 lack it. If it fails, poll only sleeps.
    pollfd ending{static_cast<int>(syscall(pidfd_open_number, process.id(), 0)), POLLIN, 0};
    std::string limit;
    while (limit.empty() && poll(&ending, 1, 200) <= 0 && !process.ended()) {
        if (std::chrono::steady_clock::now() > deadline) limit = "time";
        if (resident_bytes(process) > std::size_t{1} << 30) limit = "memory";
        if (process.out_size() > std::size_t{64} << 20) limit = "output";
    }
    close(ending.fd);
    return limit;
}

// As run(), but a run that passes a limit is killed, with its ranks and daemons, and its stderr then says so.
inline Outcome run_limited(const Command& command, std::chrono::seconds patience = std::chrono::seconds(20)) {
    Process process(command);
    const std::string limit = passed_limit(process, patience);
    if (limit.empty()) return finish(process);
    kill(process.id(), SIGKILL);
    for (const pid_t id : process.family()) kill(id, SIGKILL);
    Outcome outcome = finish(process);
    outcome.err += "[killed by the test, at its limit on " + limit + "]\n";
    return outcome;
}

inline std::string shell_words(const Command& command) {
    std::string line;
    for (const auto& [name, value] : command.variables) line.append(name).append("=").append(value).append(" ");
    for (const std::string& word : command.words) line.append(word).append(" ");
    line.pop_back();
    return line;
}

}  // namespace tidemark::test
