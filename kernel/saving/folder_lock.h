// Keeps two runs from using one folder of saves at once.
#pragma once

#include <filesystem>
#include <span>

#include "common/descriptor.h"

namespace tidemark::kernel {

// It waits a while, because the daemon of a run that was killed may still be writing. Throws UsageError.
Descriptor lock_folder(const std::filesystem::path& folder);

// The daemon of a killed run may say so on stderr some seconds later, when it no longer has the folder's lock. If that
// is a file that is appended to, this waits a while for the daemons of earlier runs with these folders. It then makes
// stderr hold a lock for each, which this run's daemons inherit.
void lock_stderr(std::span<const std::filesystem::path> folders);

}  // namespace tidemark::kernel
