// A copy of the committed bytes that a recall returned to a stdio buffer. The daemon writes it if the kernel is killed
// before stdio has flushed them.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <optional>
#include <tuple>

#include "outputd/sinks/sink.h"

namespace tidemark::outputd {

// It holds no descriptor, which would keep the model from running or locking the file.
class UnflushedTail {
public:
    // None unless the sink has bytes for the end of a regular file.
    static std::optional<UnflushedTail> of(const Sink& sink) {
        struct stat status {};
        if (sink.unwritten().empty() || !sink.name().starts_with('/') || fstat(sink.descriptor(), &status) != 0 ||
            !S_ISREG(status.st_mode) || lseek(sink.descriptor(), 0, SEEK_CUR) != status.st_size) {
            return std::nullopt;
        }
        return UnflushedTail(sink, status);
    }

    // Unless the file has changed: stdio has then written them itself.
    void write() const {
        struct stat status {};
        if (stat(path_.c_str(), &status) != 0 || version_of(status) != version_) return;
        Sink sink(Descriptor(open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC)), path_, {}, nullptr);
        sink.put(bytes_);
        sink.write_all();
    }

private:
    using Version = std::tuple<dev_t, ino_t, off_t, time_t, long>;

    static Version version_of(const struct stat& status) {
        return {status.st_dev, status.st_ino, status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
    }

    UnflushedTail(const Sink& sink, const struct stat& status)
        : path_(sink.name()), version_(version_of(status)), bytes_(sink.unwritten().begin(), sink.unwritten().end()) {}

    std::string path_;
    Version version_;
    std::vector<std::byte> bytes_;
};

}  // namespace tidemark::outputd
