#include "kernel/saving/folder_lock.h"

#include <sys/file.h>

#include <cstring>
#include <thread>

#include "common/above_stdio.h"
#include "kernel/base/usage_error.h"

namespace tidemark::kernel {

// A file system that has no locks is used without.
Descriptor lock_folder(const std::filesystem::path& folder) {
    constexpr int most_waits = 1000;
    constexpr mode_t any_user = 0666;
    const std::filesystem::path path = folder / "tidemark.lock";
    Descriptor lock = above_stdio(Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, any_user)));
    if (!lock) throw UsageError("cannot write in " + folder.string() + ": " + std::strerror(errno));
    for (int waits = 0; flock(lock.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK; ++waits) {
        if (waits == most_waits) throw UsageError("another run is using " + folder.string() + "; give each a copy");
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return lock;
}

}  // namespace tidemark::kernel
