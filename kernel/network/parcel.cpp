#include "kernel/network/parcel.h"

#include <algorithm>

namespace tidemark::kernel {

void Packer::put_bytes(std::span<const std::byte> bytes) {
    constexpr std::size_t piece_size = std::size_t{256} << 10;
    while (!bytes.empty()) {
        const auto part = bytes.first(std::min(bytes.size(), piece_size - piece_.size()));
        piece_.insert(piece_.end(), part.begin(), part.end());
        bytes = bytes.subspan(part.size());
        if (piece_.size() == piece_size) flush();
    }
}

void Packer::flush() {
    if (!piece_.empty()) to_ ? network_.send(*to_, piece_) : network_.broadcast(piece_);
    piece_.clear();
}

void Unpacker::get_bytes(std::span<std::byte> bytes) {
    while (!bytes.empty()) {
        if (unread_.empty()) {
            from_ ? network_.receive(*from_, piece_) : network_.broadcast(piece_);
            unread_ = piece_;
        }
        const std::size_t size = std::min(bytes.size(), unread_.size());
        std::copy_n(unread_.begin(), size, bytes.begin());
        unread_ = unread_.subspan(size);
        bytes = bytes.subspan(size);
    }
}

}  // namespace tidemark::kernel
