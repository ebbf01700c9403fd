// The profile-guided partitioner.
#pragma once

#include "kernel/partition/binding.h"
#include "kernel/partition/profile.h"

namespace tidemark::kernel {

// Gives each worker about as many events, and cuts as few messages as METIS can. Workers with close numbers, which
// tend to share a rank, get parts that talk to each other. Throws UsageError if METIS is not installed.
Binding::Table partition_by_profile(const Profile& profile, std::uint32_t lps, std::uint32_t workers);

}  // namespace tidemark::kernel
