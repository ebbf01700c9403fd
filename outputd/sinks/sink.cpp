#include "outputd/sinks/sink.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <cstdio>

#include "common/short_copy.h"

namespace tidemark::outputd {
namespace {

// Makes the choices that glibc makes at a stream's first write.
StdioBuffer buffer_for(int descriptor, const struct stat& status, const shm::BufferState& state) {
    if (state.buffer_size != 0) return {state.buffering, state.buffer_size, state.ahead};
    const bool terminal = state.buffering == shm::Buffering::full && S_ISCHR(status.st_mode) && isatty(descriptor) == 1;
    const auto block = static_cast<std::size_t>(status.st_blksize);
    return {terminal ? shm::Buffering::line : state.buffering, block > 0 && block < BUFSIZ ? block : BUFSIZ,
            state.ahead, state.ahead == 0};
}

// fstat asks for the times too, and Linux must then record a new one for the next write.
std::optional<std::uint64_t> length_of(int descriptor) {
    struct statx status {};
    if (statx(descriptor, "", AT_EMPTY_PATH, STATX_SIZE, &status) != 0) return std::nullopt;
    return status.stx_size;
}

void copy_line(std::byte* to, shm::Bytes line) {
    if (line.size() >= 32 && line.size() <= 64) return copy_both_ends<32>(to, line.data(), line.size());
    if (line.size() >= 64 && line.size() <= 128) return copy_both_ends<64>(to, line.data(), line.size());
    std::memcpy(to, line.data(), line.size());
}

}  // namespace

Sink::Sink(Descriptor descriptor, std::string name, const shm::BufferState& state, shm::Device* device)
    : descriptor_(std::move(descriptor)), name_(std::move(name)), device_(device) {
    struct stat status {};
    if (fstat(descriptor_.get(), &status) != 0) throw_errno("cannot write to " + name_);
    file_ = {status.st_dev, status.st_ino};
    regular_ = S_ISREG(status.st_mode);
    stdio_ = buffer_for(descriptor_.get(), status, state);
    if (S_ISCHR(status.st_mode) && TerminalShare::needed_by(descriptor_.get())) terminal_.emplace();
}

// A copy could overwrite any member, for all that the compiler knows, so the loop has only local variables.
[[gnu::flatten]] Sequence Sink::put_calls(shm::StreamId stream, Sequence records) {
    const std::size_t longest = stdio_.longest_short_call();
    std::byte* const buffer = unwritten_.data();
    const std::size_t room = std::min(unwritten_.capacity(), block_size);
    const std::size_t began = unwritten_.size();
    std::size_t size = began;
    std::array<std::size_t, 64> calls;
    std::size_t count = 0;
    for (const RecordRef& ref : records.first(std::min(records.size(), calls.size()))) {
        const shm::Record& record = *ref.record;
        const shm::Bytes body = record.body();
        if (record.kind != shm::Kind::output || record.stream != stream) break;
        if (body.size() > longest || size + body.size() > room) break;
        copy_line(buffer + size, body);
        calls[count++] = std::exchange(size, size + body.size());
    }
    calls_.insert(calls_.end(), calls.data(), calls.data() + count);
    unwritten_.resize(size);
    stdio_.put_short_calls(size - began);
    return records.subspan(count);
}

std::size_t Sink::call_at(std::size_t offset) const {
    const auto later = std::ranges::upper_bound(calls_, offset);
    return later == calls_.begin() ? 0 : later[-1];
}

[[gnu::noinline]] void Sink::write_due_calls() {
    const std::size_t size = due() == unwritten_.size() || !regular_ ? due() : call_at(due());
    const auto end = size != 0 && regular_ && device_ != nullptr ? length_of(descriptor_.get()) : std::nullopt;
    if (!end) return write_first(size);
    device_->begin_append({file_, *end, *end + size}, name_);
    write_first(size);
    device_->end_append();
}

[[gnu::noinline]] void Sink::write_first(std::size_t size) {
    if (terminal_ && size != 0) terminal_->before_writing(unwritten().first(size));
    for (std::size_t written = 0; written < size;) {
        const ssize_t count = write(descriptor_.get(), unwritten().data() + written, size - written);
        if (count >= 0) {
            written += static_cast<std::size_t>(count);
        } else if (errno == EAGAIN) {
            pollfd writable{descriptor_.get(), POLLOUT, 0};
            poll(&writable, 1, -1);
        } else if (errno != EINTR) {
            fail(written);
        }
    }
    unwritten_.drop_first(size);
    calls_.erase(calls_.begin(), std::ranges::lower_bound(calls_, size));
    for (std::size_t& call : calls_) call -= size;
}

// A full disk may have taken a part of a call. A limit on the size of files cuts the sequential run's there too.
void Sink::fail(std::size_t written) {
    const int error = errno;
    struct stat status {};
    if (regular_ && error != EFBIG && fstat(descriptor_.get(), &status) == 0 &&
        lseek(descriptor_.get(), 0, SEEK_CUR) == status.st_size) {
        const off_t whole = status.st_size - static_cast<off_t>(written - call_at(written));
        if (ftruncate(descriptor_.get(), whole) == 0) lseek(descriptor_.get(), whole, SEEK_SET);
    }
    unwritten_.drop_first(unwritten_.size());  // so that the failure is met once
    calls_.clear();
    throw_errno("cannot write to " + name_, error);
}

}  // namespace tidemark::outputd
