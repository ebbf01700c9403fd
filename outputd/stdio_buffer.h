// Predicts how many of a stream's last bytes glibc would still be holding in its buffer.
// That decides the bytes of a file that two streams write, such as stdout and stderr under `2>&1`.
#pragma once

#include <algorithm>

#include "shm/record.h"

namespace tidemark::outputd {

class StdioBuffer {
public:
    StdioBuffer(shm::Buffering buffering, std::size_t size, std::size_t held)
        : buffering_(buffering), size_(size), held_(held) {}

    std::size_t held() const { return held_; }
    void flush() { held_ = 0; }

    void put(shm::Bytes bytes) {
        if (buffering_ == shm::Buffering::none) return;
        std::size_t count = bytes.size();
        if (buffering_ == shm::Buffering::line) {
            const auto newline = std::find(bytes.rbegin(), bytes.rend(), std::byte{'\n'});
            if (newline != bytes.rend()) held_ = 0;
            count = static_cast<std::size_t>(newline - bytes.rbegin());
        }
        // A buffer that is exactly full is not written until one more byte comes.
        held_ += count;
        if (held_ > size_) held_ %= size_;
    }

private:
    shm::Buffering buffering_;
    std::size_t size_;
    std::size_t held_;
};

}  // namespace tidemark::outputd
