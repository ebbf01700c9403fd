#include "kernel/base/system_limits.h"

#include <unistd.h>

#include "common/control_groups.h"
#include "common/size.h"

namespace tidemark::kernel {

unsigned threads_in_process() {
    std::error_code unknown;
    const auto count = std::distance(std::filesystem::directory_iterator("/proc/self/task", unknown), {});
    return std::max(static_cast<unsigned>(count), 1U);
}

std::uint64_t available_memory() {
    auto bytes = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::uint64_t>(getpagesize());
    for (const auto& [controller, file] :
         {std::pair("", "memory.max"), {"", "memory.high"}, {"memory", "memory.limit_in_bytes"}}) {
        for (const std::filesystem::path& group : control_groups_of(controller, "/"))
            bytes = std::min(bytes, parse_size(line_of(group / file)).value_or(bytes));
    }
    return bytes;
}

}  // namespace tidemark::kernel
