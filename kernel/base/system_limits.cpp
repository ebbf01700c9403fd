#include "kernel/base/system_limits.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>
#include <vector>

#include "common/size.h"

namespace tidemark::kernel {
namespace {

namespace fs = std::filesystem;

std::string first_line(const fs::path& file) {
    std::string line;
    std::getline(std::ifstream(file), line);
    return line;
}

// The folders of this process's control group and of each ancestor, whose limits apply too. `controller` is empty for
// version 2. In version 1 it may share its hierarchy, as in "cpu,cpuacct".
std::vector<fs::path> groups_of(const std::string& controller, const fs::path& root) {
    std::vector<fs::path> found;
    std::ifstream groups(root / "proc/self/cgroup");
    for (std::string number, names, path;
         std::getline(std::getline(std::getline(groups, number, ':'), names, ':'), path);) {
        if (std::string(",").append(names).append(",").find(std::string(",").append(controller).append(",")) ==
            std::string::npos)
            continue;
        for (fs::path group = fs::path(path).relative_path();; group = group.parent_path()) {
            found.push_back(root / "sys/fs/cgroup" / controller / group);
            if (group.empty()) break;
        }
    }
    return found;
}

}  // namespace

std::optional<unsigned> cores_in_quota(std::string_view cpu_max) {
    std::istringstream words{std::string(cpu_max)};
    long quota = 0;
    long period = 0;
    if (!(words >> quota >> period) || quota <= 0 || period <= 0) return std::nullopt;
    return static_cast<unsigned>((quota + period - 1) / period);
}

std::optional<unsigned> cores_of_control_group(const fs::path& root) {
    std::optional<unsigned> least;
    const auto heed = [&](const std::string& quota) {
        if (const std::optional<unsigned> cores = cores_in_quota(quota))
            least = std::min(*cores, least.value_or(*cores));
    };
    for (const fs::path& group : groups_of("", root)) heed(first_line(group / "cpu.max"));
    for (const fs::path& group : groups_of("cpu", root))
        heed(first_line(group / "cpu.cfs_quota_us").append(" ").append(first_line(group / "cpu.cfs_period_us")));
    return least;
}

unsigned available_cores() {
    cpu_set_t allowed;
    const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    const unsigned cores = known ? static_cast<unsigned>(CPU_COUNT(&allowed)) : std::thread::hardware_concurrency();
    return std::max(std::min(cores, cores_of_control_group("/").value_or(cores)), 1U);
}

unsigned threads_in_process() {
    std::error_code unknown;
    const auto count = std::distance(std::filesystem::directory_iterator("/proc/self/task", unknown), {});
    return std::max(static_cast<unsigned>(count), 1U);
}

std::uint64_t available_memory() {
    auto bytes = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::uint64_t>(getpagesize());
    for (const auto& [controller, file] :
         {std::pair("", "memory.max"), {"", "memory.high"}, {"memory", "memory.limit_in_bytes"}}) {
        for (const fs::path& group : groups_of(controller, "/"))
            bytes = std::min(bytes, parse_size(first_line(group / file)).value_or(bytes));
    }
    return bytes;
}

}  // namespace tidemark::kernel
