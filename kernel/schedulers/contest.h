// Whether more threads pay. `--scheduler auto` times speculation against one thread that saves no state, runs the
// faster of the two, and tries the other again less and less often.
#pragma once

#include <algorithm>
#include <chrono>

namespace tidemark::kernel {

class Contest {
public:
    using Duration = std::chrono::duration<double, std::milli>;

    static constexpr Duration trial{3};
    static constexpr Duration shortest_turn{30};
    static constexpr Duration longest_turn{2000};

    // Takes the events a second of the last turn of speculation, and of the trial of one thread that followed it.
    void judge(double parallel_rate, double single_rate) {
        // A trial is short and so is noisy. To give up the threads takes a clear win.
        const bool single = single_rate > (single_leads_ ? 1.0 : 1.1) * parallel_rate;
        const double growth = single || single_rate > 0.8 * parallel_rate ? 2 : 8;
        turn_ = single == single_leads_ ? std::min(growth * turn_, longest_turn) : shortest_turn;
        single_leads_ = single;
    }

    // What comes next: one thread goes on for this long, and then speculation has its turn.
    Duration single_turn() const { return single_leads_ ? turn_ : Duration::zero(); }
    Duration parallel_turn() const { return single_leads_ ? 2 * trial : turn_; }

private:
    Duration turn_ = shortest_turn;
    bool single_leads_ = false;
};

}  // namespace tidemark::kernel
