// Plots as inline SVG and HTML, with no script. All text that is passed in is escaped.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tidemark::tools {

std::string escaped(std::string_view text);

// A name beside its colour.
std::string key(std::size_t index, const std::string& name);

struct Curve {
    static constexpr double gap = -1;  // The line passes over a time with this value.

    std::string name;
    std::vector<double> values;  // of 0 or more, one for each time
};

// One or two curves over wall time. `label` words a value.
std::string line_chart(const std::string& title, const std::vector<double>& seconds, const std::vector<Curve>& curves,
                       std::string (*label)(double));

struct IntervalCurve {
    struct Point {
        std::string at;
        double mean;
        double half_width;  // NaN if there is none
    };

    std::string name;
    std::vector<Point> points;  // at least one
};

// Means with their intervals. The places are to scale if all are numbers, and otherwise evenly spaced.
std::string interval_chart(const std::string& title, const std::vector<IntervalCurve>& curves);

struct Bar {
    std::string name;
    std::uint64_t first, second;
};

// A table with a stacked bar in each row. If `second` is empty, there is no such column.
std::string bar_table(const std::string& subject, const std::string& first, const std::string& second,
                      const std::vector<Bar>& bars);

}  // namespace tidemark::tools
