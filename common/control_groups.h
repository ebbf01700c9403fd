// This process's control groups, and how many cores it may keep busy.
#pragma once

#include <sched.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <thread>
#include <vector>

#include "common/line_of.h"

namespace tidemark {

// The folders of this process's control group and of each ancestor, whose limits apply too. `controller` is empty for
// version 2. In version 1 it may share its hierarchy, as in "cpu,cpuacct".
inline std::vector<std::filesystem::path> control_groups_of(const std::string& controller,
                                                            const std::filesystem::path& root) {
    std::vector<std::filesystem::path> found;
    std::ifstream groups(root / "proc/self/cgroup");
    for (std::string number, names, path;
         std::getline(std::getline(std::getline(groups, number, ':'), names, ':'), path);) {
        if (std::string(",").append(names).append(",").find(std::string(",").append(controller).append(",")) ==
            std::string::npos)
            continue;
        for (std::filesystem::path group = std::filesystem::path(path).relative_path();; group = group.parent_path()) {
            found.push_back(root / "sys/fs/cgroup" / controller / group);
            if (group.empty()) break;
        }
    }
    return found;
}

// Reads the text of a control group's cpu.max, rounding up. Empty if there is no quota.
inline std::optional<unsigned> cores_in_quota(std::string_view cpu_max) {
    std::istringstream words{std::string(cpu_max)};
    long quota = 0;
    long period = 0;
    if (!(words >> quota >> period) || quota <= 0 || period <= 0) return std::nullopt;
    return static_cast<unsigned>((quota + period - 1) / period);
}

// The least CPU quota of this process's control groups, of either version, in the /proc and /sys under `root`.
inline std::optional<unsigned> cores_of_control_group(const std::filesystem::path& root) {
    std::optional<unsigned> least;
    const auto heed = [&](const std::string& quota) {
        if (const std::optional<unsigned> cores = cores_in_quota(quota))
            least = std::min(*cores, least.value_or(*cores));
    };
    for (const std::filesystem::path& group : control_groups_of("", root)) heed(line_of(group / "cpu.max"));
    for (const std::filesystem::path& group : control_groups_of("cpu", root))
        heed(line_of(group / "cpu.cfs_quota_us").append(" ").append(line_of(group / "cpu.cfs_period_us")));
    return least;
}

// The cores in its affinity mask, or fewer if its control group has a CPU quota.
inline unsigned available_cores() {
    cpu_set_t allowed;
    const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    const unsigned cores = known ? static_cast<unsigned>(CPU_COUNT(&allowed)) : std::thread::hardware_concurrency();
    return std::max(std::min(cores, cores_of_control_group("/").value_or(cores)), 1U);
}

}  // namespace tidemark
