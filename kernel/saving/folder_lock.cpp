#include "kernel/saving/folder_lock.h"

#include <sys/file.h>
#include <sys/stat.h>

#include <cstring>
#include <thread>

#include "common/above_stdio.h"
#include "common/checksum.h"
#include "kernel/base/usage_error.h"

namespace tidemark::kernel {

namespace {

// False if another still has the lock. A file system that has no locks is used without.
template <class Lock>
bool wait_for_lock(Lock&& try_lock) {
    constexpr int most_waits = 1000;
    for (int waits = 0; try_lock() != 0 && errno == EWOULDBLOCK; ++waits) {
        if (waits == most_waits) return false;
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return true;
}

}  // namespace

Descriptor lock_folder(const std::filesystem::path& folder) {
    constexpr mode_t any_user = 0666;
    const std::filesystem::path path = folder / "tidemark.lock";
    Descriptor lock = above_stdio(Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, any_user)));
    if (!lock) throw UsageError("cannot write in " + folder.string() + ": " + std::strerror(errno));
    if (!wait_for_lock([&] { return flock(lock.get(), LOCK_EX | LOCK_NB); }))
        throw UsageError("another run is using " + folder.string() + "; give each a copy");
    return lock;
}

// The file is opened anew, or the shell that opened it would keep the locks. Each is on a byte far past its end.
void lock_stderr(std::span<const std::filesystem::path> folders) {
    struct stat status {};
    const int flags = fcntl(STDERR_FILENO, F_GETFL);
    if (fstat(STDERR_FILENO, &status) != 0 || !S_ISREG(status.st_mode) || (flags & O_APPEND) == 0) return;
    const Descriptor own = above_stdio(Descriptor(open("/proc/self/fd/2", flags | O_CLOEXEC)));
    if (!own) return;
    for (const std::filesystem::path& folder : folders) {
        struct flock byte {};
        byte.l_type = F_WRLCK;
        byte.l_start = static_cast<off_t>(checksum(folder.native()) >> 3 | std::uint64_t{1} << 61);
        byte.l_len = 1;
        if (!folder.empty()) wait_for_lock([&] { return fcntl(own.get(), F_OFD_SETLK, &byte); });
    }
    dup2(own.get(), STDERR_FILENO);
}

}  // namespace tidemark::kernel
