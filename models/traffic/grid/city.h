// A grid of intersections, numbered row by row, whose opposite edges are joined.
#pragma once

#include <cmath>
#include <tidemark/tidemark.hpp>

namespace grid {

// Clockwise, so that a difference of headings is a turn.
enum Heading : unsigned { north, east, south, west };

class City {
public:
    // As near to a square as `intersections` allows.
    explicit City(tidemark::LpId intersections) : rows_(static_cast<long>(std::sqrt(intersections))) {
        while (intersections % rows_ != 0) --rows_;
        columns_ = intersections / rows_;
    }

    long rows() const { return rows_; }
    long columns() const { return columns_; }
    long row(tidemark::LpId place) const { return place / columns_; }
    long column(tidemark::LpId place) const { return place % columns_; }

    tidemark::LpId next(tidemark::LpId place, Heading heading) const {
        const long y = row(place) + (heading == south ? 1 : 0) - (heading == north ? 1 : 0);
        const long x = column(place) + (heading == east ? 1 : 0) - (heading == west ? 1 : 0);
        return static_cast<tidemark::LpId>((y + rows_) % rows_ * columns_ + (x + columns_) % columns_);
    }

    // In blocks, by the shortest way.
    long distance(tidemark::LpId from, tidemark::LpId to) const {
        const long down = std::abs(row(from) - row(to));
        const long across = std::abs(column(from) - column(to));
        return std::min(down, rows_ - down) + std::min(across, columns_ - across);
    }

private:
    long rows_;
    long columns_ = 0;
};

}  // namespace grid
