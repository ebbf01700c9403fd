// The arithmetic of a GVT round: from every worker's report to what all of them do next.
#pragma once

#include <algorithm>
#include <optional>

#include "kernel/events/event.h"

namespace tidemark::kernel {

struct Report {
    // The lowest key among the worker's pending events and the messages that it sent since its last report.
    Key earliest = Key::never();
    // The worker will not run `earliest`, which must run alone or wait for a round of the model.
    bool blocked = false;
    // The worker asks for speculation to end wherever it is.
    bool pause = false;
    // Set if all of the worker's LPs can end: the key of the last to say so, or a lower one if that is committed.
    std::optional<Key> last_vote{};
    // The last event that the worker ran with no way to undo it singly.
    Key latest{};
    // The worker asks for a pause as soon as none is `reluctant`, which is to have much that a pause would undo.
    bool pause_soon = false;
    bool reluctant = false;
};

struct Verdict {
    // `blocked`: no worker can run the earliest event, or there is none. `pause`: some worker asked for it.
    enum class Next : std::uint8_t { speculate, blocked, pause, end_by_vote };

    Key gvt = Key::never();  // Everything before it is final. Unless speculation goes on, everything else is undone.
    Next next = Next::speculate;
    bool overshot = false;      // Some report's `latest` is not before `gvt`.
    Key latest{};               // of all reports
    bool winding_down = false;  // A pause waits for some reluctant worker.
};

class Round {
public:
    void add(const Report& report) {
        if (report.earliest < earliest_) {
            earliest_ = report.earliest;
            blocked_ = report.blocked;
        }
        latest_ = std::max(latest_, report.latest);
        pause_ |= report.pause;
        pause_soon_ |= report.pause_soon;
        reluctant_ |= report.reluctant;
        all_voted_ &= report.last_vote.has_value();
        last_vote_ = std::max(last_vote_, report.last_vote.value_or(Key{}));
    }

    // Adds the reports of another rank.
    void add(const Round& other) {
        add(Report{other.earliest_, other.blocked_, other.pause_,
                   other.all_voted_ ? std::optional(other.last_vote_) : std::nullopt, other.latest_, other.pause_soon_,
                   other.reluctant_});
    }

    // GVT never passes the end: an LP that has not voted, or whose vote can still be undone, votes at or after GVT.
    Verdict verdict() const {
        if (all_voted_ && last_vote_ < earliest_)
            return {last_vote_.successor(), Verdict::Next::end_by_vote, latest_ > last_vote_};
        const Verdict::Next next = blocked_ || earliest_ == Key::never()    ? Verdict::Next::blocked
                                   : pause_ || (pause_soon_ && !reluctant_) ? Verdict::Next::pause
                                                                            : Verdict::Next::speculate;
        return {earliest_, next, latest_ >= earliest_, latest_, pause_soon_};
    }

private:
    Key earliest_ = Key::never();
    Key last_vote_{};
    Key latest_{};
    bool blocked_ = false;
    bool pause_ = false;
    bool pause_soon_ = false;
    bool reluctant_ = false;
    bool all_voted_ = true;
};

}  // namespace tidemark::kernel
