#include "kernel/cluster/direct_stdout.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <string>

#include "common/descriptor.h"

namespace tidemark::kernel {
namespace {

bool may_change_output(std::string_view setting) {
    constexpr std::array words{"output", "tag", "xml", "timestamp", "xterm", "merge"};
    return std::ranges::any_of(words, [&](const char* word) { return setting.find(word) != std::string_view::npos; });
}

bool parent_only_copies() {
    std::ifstream file("/proc/" + std::to_string(getppid()) + "/cmdline");
    std::string word;
    std::getline(file, word, '\0');
    const std::string name = word.substr(word.rfind('/') + 1);
    constexpr std::array launchers{"mpirun", "mpiexec", "orterun", "prterun"};
    if (std::ranges::none_of(launchers, [&](const char* launcher) { return name.starts_with(launcher); })) return false;
    while (std::getline(file, word, '\0')) {
        if (word.find('/') == std::string::npos && may_change_output(word)) return false;
    }
    for (char** entry = environ; *entry != nullptr; ++entry) {
        const std::string_view variable(*entry, std::string_view(*entry).find('='));
        if (variable.find("_MCA_") != std::string_view::npos && may_change_output(variable)) return false;
    }
    return true;
}

// The same open file, so that its offset is shared. These calls have the same numbers on every processor.
Descriptor descriptor_of_parent(int number) {
    constexpr long pidfd_open = 434;
    constexpr long pidfd_getfd = 438;
    const Descriptor parent(static_cast<int>(syscall(pidfd_open, getppid(), 0)));
    return Descriptor(static_cast<int>(syscall(pidfd_getfd, parent.get(), number, 0)));
}

}  // namespace

// Stderr still goes through the launcher, which so waits for the daemon. It must not be overtaken in the same file.
void use_launchers_stdout() {
    if (isatty(STDOUT_FILENO) == 0 || !parent_only_copies()) return;
    const Descriptor out = descriptor_of_parent(STDOUT_FILENO);
    struct stat of_out {};
    struct stat of_err {};
    if (fstat(out.get(), &of_out) != 0 || fstat(descriptor_of_parent(STDERR_FILENO).get(), &of_err) != 0) return;
    const bool is_shared = of_out.st_dev == of_err.st_dev && of_out.st_ino == of_err.st_ino;
    if (is_shared || isatty(out.get()) != 0 || (fcntl(out.get(), F_GETFL) & O_NONBLOCK) != 0) return;
    dup2(out.get(), STDOUT_FILENO);
}

void use_launchers_streams() {
    if (isatty(STDOUT_FILENO) == 0 || !parent_only_copies()) return;
    use_launchers_stdout();
    for (const int number : {STDOUT_FILENO, STDERR_FILENO}) {
        const Descriptor file = descriptor_of_parent(number);
        if (struct stat status{}; fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode)) dup2(file.get(), number);
    }
}

}  // namespace tidemark::kernel
