// Predicts how many of a stream's last bytes glibc would still be holding in its buffer.
// That decides the bytes of a file that two streams write, such as stdout and stderr under `2>&1`.
#pragma once

#include <algorithm>
#include <utility>

#include "shm/record.h"

namespace tidemark::outputd {

// Each call counts as one block, as in fwrite. printf hands glibc its pieces one by one, which can differ if the buffer
// is line-buffered and overflows, or is smaller than 128 bytes.
class StdioBuffer {
public:
    // `unused`: the stream has never been written, so glibc sees no room in its buffer yet.
    StdioBuffer(shm::Buffering buffering, std::size_t size, std::size_t held, bool unused = false)
        : buffering_(buffering), size_(size), held_(held), unused_(unused) {}

    std::size_t held() const { return held_; }
    void flush() { held_ = 0; }

    void put(shm::Bytes bytes) {
        if (buffering_ == shm::Buffering::none) return;
        const std::size_t room = std::exchange(unused_, false) ? 0 : size_ - std::min(held_, size_);
        if (bytes.size() > room) {
            // The buffer is filled and written, and whole blocks go past it.
            bytes = bytes.last(size_ < least_block ? 0 : (bytes.size() - room) % size_);
            held_ = 0;
        }
        held_ += bytes.size();
        if (buffering_ != shm::Buffering::line) return;
        const auto newline = std::find(bytes.rbegin(), bytes.rend(), std::byte{'\n'});
        if (newline != bytes.rend()) held_ = static_cast<std::size_t>(newline - bytes.rbegin());
    }

    // Of calls that are no longer than this, only the sum of their sizes matters.
    std::size_t longest_short_call() const {
        if (buffering_ == shm::Buffering::none) return shm::max_body_size;
        return buffering_ == shm::Buffering::full && size_ >= least_block && held_ <= size_ && !unused_ ? size_ - 1 : 0;
    }
    void put_short_calls(std::size_t sum) {
        if (buffering_ != shm::Buffering::none && sum != 0) held_ = (held_ + sum - 1) % size_ + 1;
    }

private:
    static constexpr std::size_t least_block = 128;

    shm::Buffering buffering_;
    std::size_t size_;
    std::size_t held_;
    bool unused_;
};

// Appends to `held`, the buffer of a stream on a usual file system. Returns how many of its first bytes stdio writes.
inline std::size_t append_buffered(std::string& held, std::string_view bytes, bool unused = false) {
    constexpr std::size_t usual_size = 4096;
    StdioBuffer stdio(shm::Buffering::full, usual_size, held.size(), unused);
    stdio.put(shm::bytes_in(bytes));
    return held.append(bytes).size() - stdio.held();
}

}  // namespace tidemark::outputd
