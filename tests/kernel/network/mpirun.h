// Commands under mpirun.
#pragma once

#include "support/outcome.h"
#include "support/program.h"

namespace tidemark::test {

// All ranks are on this node, and talk through shared memory.
inline Command on_ranks(Command command, unsigned ranks, unsigned threads = 1) {
    command.words.insert(command.words.begin(),
                         {"mpirun", "--allow-run-as-root", "--oversubscribe", "--quiet", "--bind-to", "none", "--mca",
                          "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", "-np", std::to_string(ranks)});
    return command.on_threads(threads);
}

}  // namespace tidemark::test
