// A fixture for the tests that run keeper.c.
#pragma once

#include <csignal>

#include "../network/mpirun.h"
#include "stretches.h"

namespace tidemark::test {

class Keeper : public testing::Test, protected Stretches {
protected:
    Command keeper(const std::string& kind = "plain", unsigned mebibytes = 0) const {
        return {{built("tests/kernel/saving/keeper"), orders_.path(), kind, std::to_string(mebibytes)}};
    }
    static Command rolling_back(const Command& command, unsigned threads = 2) {
        return command.shuffled("1").on_threads(threads);
    }
    // After a status that is not 0, mpirun need not wait before it kills the others. With epoll, its event library
    // may then warn on stderr of a socket that has just been closed.
    static Command ranked(const Command& command, unsigned ranks, unsigned threads = 1) {
        return on_ranks(command, ranks, threads)
            .with("OMPI_MCA_odls_base_sigkill_timeout", "0")
            .with("EVENT_NOEPOLL", "1");
    }
    // Its groups change their ranks too.
    static Command moving(const Command& command, unsigned ranks, unsigned threads = 1) {
        return ranked(command.shuffled("1").with("TIDEMARK_REBIND", "on"), ranks, threads);
    }
    // As a batch system keeps the output of a job.
    static Command appending(const Command& command) { return command.in_shell(R"(exec "$@" >> out 2>> err)"); }

    std::vector<fs::path> parts() const {
        std::vector<fs::path> found;
        for (const fs::path& path : fs::directory_iterator(saves())) {
            if (path.filename().string().starts_with("tidemark.part-")) found.push_back(path);
        }
        return found;
    }

    void signal_at(int time, int signal) const { write_file(orders_ / std::to_string(time), std::to_string(signal)); }
    void forget_signals() const {
        for (const fs::path& order : fs::directory_iterator(orders_.path())) fs::remove(order);
    }

private:
    Folder orders_;
};

}  // namespace tidemark::test
