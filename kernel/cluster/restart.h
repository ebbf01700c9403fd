// Gives a rank what must be there before its program starts: the MainHeap, and the same addresses as the others.
#pragma once

namespace tidemark::kernel {

// Starts the program again if need be. If either cannot be had, the ranks' fingerprints will show it. Throws
// std::runtime_error if the program has a `malloc` of its own.
void restart_as_rank(char** argv);
// The same for a run that may be saved. Returns null, or why it cannot be.
const char* restart_for_saving(char** argv);

}  // namespace tidemark::kernel
