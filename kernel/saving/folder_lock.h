// Keeps two runs from using one folder of saves at once.
#pragma once

#include <filesystem>

#include "common/descriptor.h"

namespace tidemark::kernel {

// It waits a while, because the daemon of a run that was killed may still be writing. Throws UsageError.
Descriptor lock_folder(const std::filesystem::path& folder);

}  // namespace tidemark::kernel
