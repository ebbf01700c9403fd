#include "outputd/sinks/forwarded_file.h"

#include <sys/mman.h>

#include "common/open_or_throw.h"

namespace tidemark::outputd {

void ForwardedFile::open(char mode, bool still_open) {
    if (still_open && !(appends && mode == 'a')) {
        throw std::runtime_error("the model opened " + name +
                                 " while it had it open; in a forwarded run, streams that share a file must append");
    }
    appends = mode == 'a';
    if (!appends) size = 0;
}

void ForwardedFile::open_local() {
    if (local) local->write_all();
    Descriptor file = open_or_throw(name, O_WRONLY | O_CREAT | (appends ? O_APPEND : O_TRUNC));
    lseek(file.get(), 0, SEEK_END);
    keep_local(std::move(file));
}

// Whoever writes to it has already done stdio's buffering.
void ForwardedFile::keep_local(Descriptor descriptor) {
    local = std::make_unique<Sink>(std::move(descriptor), name, shm::BufferState{shm::Buffering::none, 1, 0}, nullptr);
}

void ForwardedFile::close_local_if_unused() {
    if (local && streams == 0 && !pipe) std::exchange(local, nullptr)->write_all();
}

Descriptor ForwardedFile::stand_in() const {
    Descriptor file(local ? fcntl(local->descriptor(), F_DUPFD_CLOEXEC, 0) : memfd_create("hole", MFD_CLOEXEC));
    const bool made = file && (local || ftruncate(file.get(), static_cast<off_t>(size)) == 0);
    if (!made || lseek(file.get(), 0, SEEK_END) < 0) throw_errno("cannot tell the position in " + name);
    return file;
}

}  // namespace tidemark::outputd
