// Commands under mpirun.
#pragma once

#include "support/outcome.h"
#include "support/program.h"

namespace tidemark::test {

// Stderr then holds the job's bytes alone. Open MPI 5 has no --quiet, so a variable asks each version for that. Open
// MPI and PMIx still log to it when their own start-up or shutdown loses a harmless race, so their logs go to files.
inline Command under_mpirun(Command command, std::vector<std::string> options) {
    options.insert(options.begin(), {"mpirun", "--allow-run-as-root", "--bind-to", "none"});
    command.words.insert(command.words.begin(), options.begin(), options.end());
    return command.with("OMPI_MCA_orte_execute_quiet", "1")
        .with("PRTE_MCA_prte_execute_quiet", "1")
        .with("OPAL_OUTPUT_REDIRECT", "file")
        .with("PMIX_OUTPUT_REDIRECT", "file");
}

// All ranks are on this node, and talk through shared memory. Open MPI 5's launcher refuses to use only the loopback
// interface, so it is told to make its own choice.
inline Command on_ranks(const Command& command, unsigned ranks, unsigned threads = 1) {
    return under_mpirun(command.on_threads(threads),
                        {"--oversubscribe", "--mca", "btl", "self,vader", "-np", std::to_string(ranks)})
        .with("OMPI_MCA_oob_tcp_if_include", "lo")
        .with("PRTE_MCA_oob_tcp_if_include", "");
}

}  // namespace tidemark::test
