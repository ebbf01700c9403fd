#include "outputd/link/files.h"

#include <fcntl.h>
#include <sys/file.h>

namespace tidemark::link {

namespace fs = std::filesystem;

void write_at(const Descriptor& file, std::uint64_t offset, std::string_view bytes, const fs::path& path) {
    for (std::size_t done = 0; done < bytes.size();) {
        const ssize_t count = pwrite(file.get(), &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
        if (count < 0 && errno != EINTR) throw_errno("cannot write to " + path.string());
        if (count > 0) done += static_cast<std::size_t>(count);
    }
}

std::string read_at(const Descriptor& file, std::uint64_t offset, std::size_t size, const fs::path& path) {
    std::string bytes(size, '\0');
    for (std::size_t done = 0; done < bytes.size();) {
        const ssize_t count = pread(file.get(), &bytes[done], size - done, static_cast<off_t>(offset + done));
        if (count < 0 && errno != EINTR) throw_errno("cannot read " + path.string());
        if (count == 0) bytes.resize(done);
        if (count > 0) done += static_cast<std::size_t>(count);
    }
    return bytes;
}

void sync(const Descriptor& file, const fs::path& path) {
    if (fsync(file.get()) != 0) throw_errno("cannot write to " + path.string());
}

void sync(const fs::path& path) { sync(open_or_throw(path, O_RDONLY), path); }

Descriptor try_lock(const fs::path& folder) {
    Descriptor lock = open_or_throw(folder, O_RDONLY | O_DIRECTORY);
    // NFS cannot lock a folder. Going on without the guard is better than refusing to work there.
    if (flock(lock.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return {};
    return lock;
}

}  // namespace tidemark::link
