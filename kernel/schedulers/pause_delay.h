// How a bound worker comes to a pause that is not urgent. To undo a long lead costs more than to have run it, and
// keeps everyone waiting. So the worker that is ahead stands still for a while, and the others catch up.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

namespace tidemark::kernel {

// `elapsed` is the age of the phase and `lead` is what the worker's uncommitted events took, both in seconds.
class PauseDelay {
public:
    // Call for each decision that asks for it. Returns the window to keep to.
    std::size_t follow(double elapsed, double lead, double event_seconds) {
        if (!deadline_) deadline_ = elapsed + std::min(2 * lead, elapsed / 2);
        return static_cast<std::size_t>(bearable(elapsed) / 2 / event_seconds);
    }

    bool wants_delay(double elapsed, double lead) const {
        return lead > bearable(elapsed) && (!deadline_ || elapsed < *deadline_);
    }

private:
    static double bearable(double elapsed) { return 0.01 * elapsed; }

    std::optional<double> deadline_;  // The others may be too far behind to catch up.
};

}  // namespace tidemark::kernel
