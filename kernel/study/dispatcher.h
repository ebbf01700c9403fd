// Runs a study's replications side by side, so that what they write and do comes out as if they ran one after another.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "kernel/study/inheritance.h"
#include "kernel/study/remote.h"
#include "kernel/study/results.h"

namespace tidemark::kernel {

struct StudyCounts {
    std::uint64_t runs_side_by_side = 0;
    std::uint64_t runs_on_other_ranks = 0;
    std::uint64_t runs_repeated = 0;
    std::string waited_for;  // by the last replication that had to
};

// The earliest run that is not over has the turn. A later one changes nothing outside its process, so it can be
// started again if a file that it read has changed by its turn, and dropped if an earlier one fails.
class Dispatcher {
public:
    // In the process of a replication.
    struct Start {
        std::uint64_t run;
        bool is_sequential;  // Otherwise it runs as the options say.
        ReplicationEnds ends;
    };

    enum class Pause : std::uint8_t { no, after_those_begun, after_this_one };

    // `width` is how many may run at once here. With 0 they run one by one, as the options say. `remote` may be null.
    Dispatcher(Results& results, const Inheritance& inheritance, unsigned width, RemoteRanks* remote)
        : results_(results),
          inheritance_(inheritance),
          is_one_by_one_(width == 0),
          width_(inheritance.is_known() ? std::max(width, 1U) : 1),
          remote_(remote) {}

    // Returns in each replication's process, and here with nothing when the study is over. Throws std::system_error.
    std::optional<Start> run();

    // `run` then also returns when `wanted` has asked for it, with no replication under way. It may be called again.
    void allow_pauses(std::function<Pause()> wanted) { pause_wanted_ = std::move(wanted); }
    bool is_paused() const { return is_paused_; }
    // In another process, perhaps on another machine.
    void start_anew(unsigned width);

    // As `waitpid` gives it, of the replication that ended the study early, or 0.
    int status() const { return status_; }
    const RunTotals& totals() const { return totals_; }
    const StudyCounts& counts() const { return counts_; }

private:
    struct Slot {
        std::unique_ptr<Replication> local;
        bool is_remote = false;
        std::optional<Yield> answer;  // from there
        bool is_sequential = true;
        bool has_turn = false;

        bool is_started() const { return local || is_remote; }
        Yield* yield() { return local ? &local->yield() : answer ? &*answer : nullptr; }
    };

    bool can_pause(Pause pause);
    std::optional<Start> start_more();
    std::optional<Start> start_here(std::size_t at);
    bool speculates_inside() const;
    unsigned running() const;
    void wait();
    void take_answers();
    void mind_memory();
    bool deliver_first();
    void write_output(Yield& yield) const;
    void learn_from(const Slot& slot, const Yield& yield);
    void wind_up();

    Results& results_;
    const Inheritance& inheritance_;
    Capture capture_ = Inheritance::capture();
    bool is_one_by_one_;
    unsigned width_;
    RemoteRanks* remote_;
    bool remote_helps_ = remote_ != nullptr;
    std::uint64_t first_ = 0;            // the run that has the turn
    std::deque<Slot> slots_;             // from that one on
    unsigned futile_ = 0;                // how many gained next to nothing by starting ahead
    std::optional<double> gain_inside_;  // as many cores' worth as the last run that speculated kept
    bool is_long_ = true;                // The last run was long and large enough to gain from threads.
    std::chrono::steady_clock::time_point next_memory_look_{};
    std::function<Pause()> pause_wanted_;
    bool is_paused_ = false;
    int status_ = 0;
    RunTotals totals_;
    StudyCounts counts_;
};

}  // namespace tidemark::kernel
