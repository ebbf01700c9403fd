#include "outputd/daemon/environment.h"

#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "common/control_groups.h"
#include "common/descriptor.h"
#include "common/line_of.h"
#include "common/variables.h"

namespace tidemark::outputd {
namespace {

std::string identity_of(const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 ? fmt::format("{}:{}", status.st_dev, status.st_ino) : "";
}

using Trait = std::pair<const char*, std::string>;

std::array<Trait, 9> traits_of(const std::string& process) {
    const std::string status = process + "/status";
    return {{{"user", line_of(status, "Uid:")},
             {"group", line_of(status, "Gid:")},
             {"list of groups", line_of(status, "Groups:")},
             {"set of capabilities", line_of(status, "CapEff:")},
             {"security label", line_of(process + "/attr/current")},
             {"user namespace", identity_of(process + "/ns/user")},
             {"mount namespace", identity_of(process + "/ns/mnt")},
             {"network namespace", identity_of(process + "/ns/net")},
             {"root directory", identity_of(process + "/root")}}};
}

// More would only wait for their turns to write.
constexpr unsigned most_threads = 8;

}  // namespace

void require_same_access(pid_t process, const std::string& daemon) {
    const auto own = traits_of("/proc/self");
    const auto theirs = traits_of("/proc/" + std::to_string(process));
    const auto differing = std::ranges::mismatch(own, theirs).in1;
    if (differing != own.end()) throw_errno(fmt::format("{} has another {}", daemon, differing->first), EPERM);
}

void write_files_as(const shm::Introduction& kernel) {
    umask(kernel.umask);
    rlimit size{};
    if (getrlimit(RLIMIT_FSIZE, &size) != 0) return;
    size.rlim_cur = std::min<rlim_t>(kernel.file_size_limit, size.rlim_max);
    setrlimit(RLIMIT_FSIZE, &size);
}

std::chrono::milliseconds patience() {
    constexpr double longest = 1e9;
    const std::string text = environment_variable("TIDEMARK_TIMEOUT");
    if (text.empty()) return std::chrono::minutes(1);
    const double seconds = parse_number(text);
    if (!(seconds > 0)) {
        throw std::invalid_argument(fmt::format("TIDEMARK_TIMEOUT={}: expected a number of seconds above 0", text));
    }
    return std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(std::min(seconds, longest)));
}

Tuning chosen_tuning() {
    Tuning tuning{shm::is_on("TIDEMARK_BLOOM_FILTERS", true), shm::is_on("TIDEMARK_PRIORITY_CHANNEL", true)};
    tuning.threads = std::min(available_cores(), most_threads);
    const std::string given = environment_variable("TIDEMARK_OUTPUTD_CPU");
    if (given.empty()) return tuning;
    const double percent = parse_number(given, "%");
    if (!(percent >= 1) || percent > 100) {
        throw std::invalid_argument(fmt::format("TIDEMARK_OUTPUTD_CPU={}: expected a percentage from 1 to 100", given));
    }
    tuning.cpu_cap = percent / 100;
    if (percent < 100) tuning.threads = 1;
    return tuning;
}

std::string chosen_interface() {
    const std::string chosen = environment_variable("TIDEMARK_INTERFACE");
    return chosen.empty() ? "*" : chosen;
}

}  // namespace tidemark::outputd
