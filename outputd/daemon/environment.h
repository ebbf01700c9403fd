// The daemon's process environment: its variables, and the credentials and limits that it shares with the model.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <string>

#include "outputd/commit/committer.h"
#include "shm/plan.h"

namespace tidemark::outputd {

// Throws unless a path names the same file here as in `process`, and both have the same rights to it. `daemon` is what
// the message calls this process.
void require_same_access(pid_t process, const std::string& daemon);

// Takes over the kernel's umask and its limit on the size of files.
void write_files_as(const shm::Introduction& kernel);

// TIDEMARK_TIMEOUT: how long a kernel or a node may stay away. Throws if it is not a number of seconds.
std::chrono::milliseconds patience();

// TIDEMARK_BLOOM_FILTERS, TIDEMARK_PRIORITY_CHANNEL and TIDEMARK_OUTPUTD_CPU. Throws if one is not valid.
Tuning chosen_tuning();

// TIDEMARK_INTERFACE, or * for all.
std::string chosen_interface();

}  // namespace tidemark::outputd
