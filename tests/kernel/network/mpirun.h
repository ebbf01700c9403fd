// Commands under mpirun.
#pragma once

#include "support/outcome.h"

namespace tidemark::test {

inline Command program(const std::string& name, std::vector<std::string> arguments = {}) {
    arguments.insert(arguments.begin(), built("tests/programs/" + name));
    return {arguments};
}

// All ranks are on this node, and talk through shared memory.
inline Command on_ranks(Command command, unsigned ranks, unsigned threads = 1) {
    command.words.insert(command.words.begin(),
                         {"mpirun", "--allow-run-as-root", "--oversubscribe", "--quiet", "--bind-to", "none", "--mca",
                          "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", "-np", std::to_string(ranks)});
    return command.on_threads(threads);
}

}  // namespace tidemark::test
