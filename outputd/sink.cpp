#include "outputd/sink.h"

#include <poll.h>
#include <sys/stat.h>

#include <cstdio>

namespace tidemark::outputd {
namespace {

constexpr std::size_t write_size = std::size_t{256} << 10;

// Makes the choices that glibc makes at a stream's first write.
StdioBuffer buffer_for(int descriptor, const struct stat& status, const shm::Loan& loan) {
    if (loan.buffer_size != 0) return {loan.buffering, loan.buffer_size, loan.ahead};
    const bool terminal = loan.buffering == shm::Buffering::full && S_ISCHR(status.st_mode) && isatty(descriptor) == 1;
    const auto block = static_cast<std::size_t>(status.st_blksize);
    return {terminal ? shm::Buffering::line : loan.buffering, block > 0 && block < BUFSIZ ? block : BUFSIZ, loan.ahead,
            loan.ahead == 0};
}

}  // namespace

Sink::Sink(Descriptor descriptor, std::string name, const shm::Loan& loan)
    : descriptor_(std::move(descriptor)), name_(std::move(name)) {
    struct stat status {};
    if (fstat(descriptor_.get(), &status) != 0) throw_errno("cannot write to " + name_);
    file_ = {status.st_dev, status.st_ino};
    stdio_ = buffer_for(descriptor_.get(), status, loan);
    if (S_ISCHR(status.st_mode) && TerminalShare::needed_by(descriptor_.get())) terminal_.emplace();
}

void Sink::put(shm::Bytes bytes) {
    if (unwritten_.size() >= write_size + stdio_.held()) write_due();
    unwritten_.insert(unwritten_.end(), bytes.begin(), bytes.end());
    stdio_.put(bytes);
}

void Sink::write_all_but(std::size_t kept) {
    if (terminal_ && kept < unwritten_.size()) terminal_->before_writing(unwritten().first(unwritten_.size() - kept));
    std::size_t written = 0;
    while (written + kept < unwritten_.size()) {
        const ssize_t count = write(descriptor_.get(), unwritten_.data() + written, unwritten_.size() - kept - written);
        if (count >= 0) {
            written += static_cast<std::size_t>(count);
        } else if (errno == EAGAIN) {
            pollfd writable{descriptor_.get(), POLLOUT, 0};
            poll(&writable, 1, -1);
        } else if (errno != EINTR) {
            unwritten_.clear();  // so that the failure is met once
            throw_errno("cannot write to " + name_);
        }
    }
    unwritten_.erase(unwritten_.begin(), unwritten_.begin() + static_cast<std::ptrdiff_t>(written));
}

}  // namespace tidemark::outputd
