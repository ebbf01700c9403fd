// How many cores this process may keep busy, and how much memory it may take.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace tidemark::kernel {

// The cores in its affinity mask, or fewer if its control group has a CPU quota.
unsigned available_cores();

// The machine's, or less if its control group has a limit.
std::uint64_t available_memory();

// Reads the text of a control group's cpu.max, rounding up. Empty if there is no quota.
std::optional<unsigned> cores_in_quota(std::string_view cpu_max);

}  // namespace tidemark::kernel
