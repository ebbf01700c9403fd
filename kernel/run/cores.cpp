#include "kernel/run/cores.h"

#include <sched.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>

namespace tidemark::kernel {

std::optional<unsigned> cores_in_quota(std::string_view cpu_max) {
    std::istringstream words{std::string(cpu_max)};
    long quota = 0;
    long period = 0;
    if (!(words >> quota >> period) || quota <= 0 || period <= 0) return std::nullopt;
    return static_cast<unsigned>((quota + period - 1) / period);
}

unsigned available_cores() {
    cpu_set_t allowed;
    const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    unsigned cores = known ? static_cast<unsigned>(CPU_COUNT(&allowed)) : std::thread::hardware_concurrency();

    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {
        if (!line.starts_with("0::/")) continue;
        // The quota of every ancestor applies too.
        for (std::filesystem::path group = line.substr(4);; group = group.parent_path()) {
            std::string text;
            std::getline(std::ifstream("/sys/fs/cgroup" / group / "cpu.max"), text);
            cores = std::min(cores, cores_in_quota(text).value_or(cores));
            if (!group.has_relative_path()) break;
        }
    }
    return std::max(cores, 1U);
}

}  // namespace tidemark::kernel
