// The text of the progress line.
#pragma once

#include <cstddef>
#include <string>

#include "common/figures.h"
#include "kernel/lp/world.h"
#include "kernel/monitor/series.h"

namespace tidemark::kernel {

// Rates are those since `earlier`. Only the parts that fit into `width` are given.
inline std::string progress_text(const Reading& earlier, const Reading& now, double end, std::size_t width) {
    const double seconds = now.seconds - earlier.seconds;
    const auto committed = static_cast<double>(now.committed - earlier.committed);
    const double executed = committed + static_cast<double>(now.undone - earlier.undone);
    const bool has_end = end > 0 && end < no_end;
    std::string line;
    const auto add = [&](const std::string& part) {
        const std::string longer = line.empty() ? part : line + " | " + part;
        if (longer.size() <= width) line = longer;
    };
    if (has_end) add(percent(std::min(now.gvt / end, 1.0)));
    add("GVT " + significant(now.gvt, 6));
    if (seconds > 0) add(abbreviated(committed / seconds) + " events/s");
    if (executed > 0) add("efficiency " + percent(std::floor(100 * committed / executed) / 100));
    add(abbreviated(static_cast<double>(now.lines)) + " lines");
    if (has_end && now.gvt > earlier.gvt)
        add(duration(std::max(1.0, std::round((end - now.gvt) / (now.gvt - earlier.gvt) * seconds))) + " left");
    return line;
}

}  // namespace tidemark::kernel
