#include "stubs/format/text.h"

#include <algorithm>
#include <bit>

#include "common/library_scope.h"

namespace tidemark::stubs {

void Text::grow(std::size_t count) {
    constexpr std::size_t smallest = 1024;
    const LibraryScope scope;
    const std::size_t capacity = std::bit_ceil(std::max(size_ + count + 1, smallest));
    auto larger = std::make_unique_for_overwrite<char[]>(capacity);
    std::copy_n(bytes_.get(), size_, larger.get());
    bytes_ = std::move(larger);
    capacity_ = capacity;
}

}  // namespace tidemark::stubs
