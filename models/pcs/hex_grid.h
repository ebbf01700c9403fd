// Hexagonal cells that cover a square region, numbered row by row. Odd rows sit half a cell to the right.
#pragma once

#include <cmath>
#include <tidemark/tidemark.hpp>
#include <vector>

namespace pcs {

// The last row is short if `cells` is not a square.
inline std::vector<tidemark::LpId> neighbours_of(tidemark::LpId cell, tidemark::LpId cells) {
    const auto side = static_cast<long>(std::ceil(std::sqrt(cells)));
    const long row = cell / side;
    const long column = cell % side;
    const long left = column - 1 + row % 2;  // of the two cells above, and of the two below
    std::vector<tidemark::LpId> neighbours;
    for (const auto& [y, x] : {std::pair{row, column - 1},
                               {row, column + 1},
                               {row - 1, left},
                               {row - 1, left + 1},
                               {row + 1, left},
                               {row + 1, left + 1}}) {
        if (y >= 0 && x >= 0 && x < side && y * side + x < cells)
            neighbours.push_back(static_cast<tidemark::LpId>(y * side + x));
    }
    return neighbours;
}

}  // namespace pcs
