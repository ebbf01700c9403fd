// The grids of both of ROOT-Sim's topology libraries.
#pragma once

#include <cstdint>

namespace tidemark::kernel {

// Its cells are numbered row by row from the north-west corner.
struct Grid {
    enum class Shape : std::uint8_t { squares, torus, hexagons };
    // Each is -1, 0 or 1.
    struct Move {
        int east, south;
    };
    static constexpr std::uint64_t outside = UINT64_MAX;

    Shape shape;
    std::int64_t width, height;

    std::uint64_t step(std::uint64_t from, Move move) const {
        const std::int64_t row = static_cast<std::int64_t>(from) / width;
        std::int64_t x = static_cast<std::int64_t>(from) % width + move.east;
        std::int64_t y = row + move.south;
        // Odd rows lie half a cell to the east.
        if (shape == Shape::hexagons && move.south != 0) x += row % 2 - (move.east > 0 ? 1 : 0);
        if (shape == Shape::torus) {
            x = (x + width) % width;
            y = (y + height) % height;
        }
        return x < 0 || x >= width || y < 0 || y >= height ? outside : static_cast<std::uint64_t>(y * width + x);
    }
};

}  // namespace tidemark::kernel
