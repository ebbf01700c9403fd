// The serialiser as the kernel uses it: a stream of any length in pieces, so that no rank holds a second copy.
#pragma once

#include <functional>
#include <vector>

#include "common/codec.h"

namespace tidemark::kernel {

using Piece = std::vector<std::byte>;
inline constexpr std::size_t piece_size = std::size_t{256} << 10;

// Hands over its last piece when it ends.
class PieceOutput {
public:
    explicit PieceOutput(std::function<void(Piece&)> take) : take_(std::move(take)) {}
    ~PieceOutput() { flush(); }
    PieceOutput(const PieceOutput&) = delete;
    PieceOutput& operator=(const PieceOutput&) = delete;

    void write(const void* bytes, std::size_t size);

private:
    void flush();

    std::function<void(Piece&)> take_;
    Piece piece_;
};

// Reads exactly what one PieceOutput was given.
class PieceInput {
public:
    explicit PieceInput(std::function<void(Piece&)> fetch) : fetch_(std::move(fetch)) {}

    void read(void* bytes, std::size_t size);
    // The view is aligned, and lasts until the next call.
    std::string_view take(std::size_t size);

private:
    std::function<void(Piece&)> fetch_;
    Piece piece_;
    std::size_t position_ = 0;
    Piece taken_;
};

using Packer = BasicEncoder<PieceOutput, ReadBy::same_program>;
using Unpacker = BasicDecoder<PieceInput, ReadBy::same_program>;

}  // namespace tidemark::kernel
