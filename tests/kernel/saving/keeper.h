// A fixture for the tests that run keeper.c.
#pragma once

#include <csignal>

#include "stretches.h"

namespace tidemark::test {

class Keeper : public testing::Test, protected Stretches {
protected:
    Command keeper(const std::string& kind = "plain") const {
        return {{built("tests/kernel/saving/keeper"), orders_.path(), kind}};
    }
    static Command rolling_back(const Command& command, unsigned threads = 2) {
        return command.shuffled("1").on_threads(threads);
    }
    // As a batch system keeps the output of a job.
    static Command appending(const Command& command) { return command.in_shell(R"(exec "$@" >> out 2>> err)"); }

    void signal_at(int time, int signal) const { write_file(orders_ / std::to_string(time), std::to_string(signal)); }
    void forget_signals() const {
        for (const fs::path& order : fs::directory_iterator(orders_.path())) fs::remove(order);
    }

private:
    Folder orders_;
};

}  // namespace tidemark::test
