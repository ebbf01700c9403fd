// Commands under mpirun.
#pragma once

#include "support/outcome.h"
#include "support/program.h"

namespace tidemark::test {

// Stderr then holds the job's bytes alone. Even with --quiet, Open MPI and PMIx log to it when their own start-up or
// shutdown loses a harmless race, so their logs go to files.
inline Command under_mpirun(Command command, std::vector<std::string> options) {
    options.insert(options.begin(), {"mpirun", "--allow-run-as-root", "--quiet", "--bind-to", "none"});
    command.words.insert(command.words.begin(), options.begin(), options.end());
    return command.with("OPAL_OUTPUT_REDIRECT", "file").with("PMIX_OUTPUT_REDIRECT", "file");
}

// All ranks are on this node, and talk through shared memory.
inline Command on_ranks(const Command& command, unsigned ranks, unsigned threads = 1) {
    return under_mpirun(command.on_threads(threads), {"--oversubscribe", "--mca", "btl", "self,vader", "--mca",
                                                      "oob_tcp_if_include", "lo", "-np", std::to_string(ranks)});
}

}  // namespace tidemark::test
