#include "kernel/run/cores.h"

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

// The first line of `file` in this process's control group and in each ancestor, whose limits apply too. `controller`
// is empty for version 2.
std::vector<std::string> settings_of(const std::string& controller, const std::string& file) {
    std::vector<std::string> found;
    std::ifstream groups("/proc/self/cgroup");
    const std::string mark = ':' + controller + ":/";
    for (std::string line; std::getline(groups, line);) {
        if (line.compare(line.find(':'), mark.size(), mark) != 0) continue;
        for (std::filesystem::path group = line.substr(line.find('/') + 1);; group = group.parent_path()) {
            std::getline(std::ifstream(std::filesystem::path("/sys/fs/cgroup") / controller / group / file),
                         found.emplace_back());
            if (!group.has_relative_path()) break;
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

unsigned available_cores() {
    cpu_set_t allowed;
    const bool known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
    unsigned cores = known ? static_cast<unsigned>(CPU_COUNT(&allowed)) : std::thread::hardware_concurrency();
    for (const std::string& text : settings_of("", "cpu.max"))
        cores = std::min(cores, cores_in_quota(text).value_or(cores));
    return std::max(cores, 1U);
}

std::uint64_t available_memory() {
    auto bytes = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::uint64_t>(getpagesize());
    for (const auto& [controller, file] :
         {std::pair("", "memory.max"), {"", "memory.high"}, {"memory", "memory.limit_in_bytes"}}) {
        for (const std::string& text : settings_of(controller, file))
            bytes = std::min(bytes, parse_size(text).value_or(bytes));
    }
    return bytes;
}

}  // namespace tidemark::kernel
