// How many cores this process may keep busy, and how much memory it may take.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string_view>

namespace tidemark::kernel {

// The cores in its affinity mask, or fewer if its control group has a CPU quota.
unsigned available_cores();

// 1 if that is not known.
unsigned threads_in_process();

// The machine's, or less if its control group has a limit.
std::uint64_t available_memory();

// The least CPU quota of this process's control groups, of either version, in the /proc and /sys under `root`.
std::optional<unsigned> cores_of_control_group(const std::filesystem::path& root);

// Reads the text of a control group's cpu.max, rounding up. Empty if there is no quota.
std::optional<unsigned> cores_in_quota(std::string_view cpu_max);

}  // namespace tidemark::kernel
