#include "kernel/base/packer.h"

#include <algorithm>

namespace tidemark::kernel {

void PieceOutput::write(const void* bytes, std::size_t size) {
    for (const auto* next = static_cast<const std::byte*>(bytes); size != 0;) {
        const std::size_t part = std::min(size, piece_size - piece_.size());
        piece_.insert(piece_.end(), next, next + part);
        next += part;
        size -= part;
        if (piece_.size() == piece_size) flush();
    }
}

void PieceOutput::flush() {
    if (!piece_.empty()) take_(piece_);
    piece_.clear();
}

void PieceInput::read(void* bytes, std::size_t size) {
    for (auto* next = static_cast<std::byte*>(bytes); size != 0;) {
        if (position_ == piece_.size()) fetch_(piece_), position_ = 0;
        const std::size_t part = std::min(size, piece_.size() - position_);
        next = std::copy_n(piece_.data() + position_, part, next);
        position_ += part;
        size -= part;
    }
}

std::string_view PieceInput::take(std::size_t size) {
    if (taken_.size() < size) taken_.resize(size);
    read(taken_.data(), size);
    return {reinterpret_cast<const char*>(taken_.data()), size};
}

}  // namespace tidemark::kernel
