#include "stubs/format/text.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "common/uninterrupted.h"

namespace tidemark::stubs {

char* Text::grow(char* end, std::size_t count) {
    constexpr std::size_t smallest = 1024;
    const Uninterrupted whole;
    const std::string_view text(begin_, end);
    std::unique_ptr<char[]> old;
    if (text.size() + count >= own_size_) {
        const std::size_t size = std::bit_ceil(std::max(text.size() + count + 1, smallest));
        old = std::exchange(own_, std::make_unique_for_overwrite<char[]>(size));
        own_size_ = size;
    }
    clear();
    return end_ += text.copy(begin_, text.size());
}

}  // namespace tidemark::stubs
