// Starts the ranks of a run, and ends them, as mpirun would.
#pragma once

namespace tidemark::harness {

// Runs this process's program once for each rank, waits for all the processes of the run, and exits with the status of
// the first rank that failed. That failure kills the other ranks.
[[noreturn]] void run_ranks(char** words);

}  // namespace tidemark::harness
