// The arithmetic of a GVT round: from every worker's report to what all of them do next.
#pragma once

#include <algorithm>
#include <optional>

#include "kernel/events/event.h"

namespace tidemark::kernel {

// How far the actions at commit have come. One worker of the run reports it.
struct ActionProgress {
    enum class State : std::uint8_t {
        open,
        closed,   // None will run any more, so that the workers can pause.
        stopped,  // The last needs the workers at rest.
    };

    Key done = Key::never();  // Those of all earlier events have run.
    State state = State::open;
};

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
    // The worker asks for a pause as soon as none `wants_delay`. One does while a pause would undo much of its work.
    bool pause_soon = false;
    bool wants_delay = false;
    // These two are for workers that keep no steps. The first says that `blocked` is for a straggler.
    bool is_straggler = false;
    bool wants_snapshot = false;
    ActionProgress actions{};
};

struct GvtDecision {
    // `blocked`: no worker can run the earliest event, or there is none. `pause`: some worker asked for it.
    // `straggler`: the earliest event can run only once the workers have gone back to their snapshots.
    enum class Next : std::uint8_t { speculate, blocked, pause, end_by_vote, straggler };

    Key gvt = Key::never();  // Everything before it is final. Unless speculation goes on, everything else is undone.
    Next next = Next::speculate;
    bool overshot = false;          // Some report's `latest` is not before `gvt`.
    Key latest{};                   // of all reports
    bool pause_is_delayed = false;  // A pause waits for some worker that wants a delay.
    bool snapshot_is_due = false;
    bool pause_awaits_actions = false;
    // No straggler can undo an event before this. GVT stays behind it until their actions have run, because an action
    // may turn out to need the state just after its event.
    Key safe = Key::never();

    // Workers that have overshot a pause go on until all are level.
    bool ends_phase() const { return next != Next::speculate && (next != Next::pause || !overshot); }
};

class RoundSum {
public:
    void add(const Report& report) {
        if (report.earliest < earliest_) {
            earliest_ = report.earliest;
            blocked_ = report.blocked;
            is_straggler_ = report.is_straggler;
        }
        latest_ = std::max(latest_, report.latest);
        pause_ |= report.pause;
        pause_soon_ |= report.pause_soon;
        wants_delay_ |= report.wants_delay;
        wants_snapshot_ |= report.wants_snapshot;
        all_voted_ &= report.last_vote.has_value();
        last_vote_ = std::max(last_vote_, report.last_vote.value_or(Key{}));
        if (report.actions.done.time != Key::never().time) actions_ = report.actions;
    }

    // Adds the reports of another rank.
    void add(const RoundSum& other) {
        add(Report{other.earliest_, other.blocked_, other.pause_,
                   other.all_voted_ ? std::optional(other.last_vote_) : std::nullopt, other.latest_, other.pause_soon_,
                   other.wants_delay_, other.is_straggler_, other.wants_snapshot_, other.actions_});
    }

    GvtDecision decision() const {
        GvtDecision decision = without_actions();
        decision.safe = decision.gvt;
        const bool stopped = actions_.state == ActionProgress::State::stopped;
        if (stopped ? decision.next != GvtDecision::Next::end_by_vote || actions_.done < decision.gvt
                    : actions_.done < decision.gvt)
            hold_back(decision);
        return decision;
    }

private:
    void hold_back(GvtDecision& decision) const {
        using Next = GvtDecision::Next;
        const bool undoes_singly = latest_ == Key{};
        const bool wants_pause = decision.next == Next::pause;
        decision.gvt = actions_.done;
        decision.overshot = !undoes_singly && latest_ >= decision.gvt;
        decision.pause_awaits_actions = wants_pause && undoes_singly;
        const bool pauses =
            wants_pause && (undoes_singly ? actions_.state == ActionProgress::State::closed : decision.overshot);
        decision.next = actions_.state == ActionProgress::State::stopped ? Next::blocked
                        : pauses                                         ? Next::pause
                                                                         : Next::speculate;
    }

    // GVT never passes the end: an LP that has not voted, or whose vote can still be undone, votes at or after GVT.
    GvtDecision without_actions() const {
        if (all_voted_ && last_vote_ < earliest_)
            return {last_vote_.successor(), GvtDecision::Next::end_by_vote, latest_ > last_vote_};
        const GvtDecision::Next next = blocked_ && is_straggler_                  ? GvtDecision::Next::straggler
                                       : blocked_ || earliest_ == Key::never()    ? GvtDecision::Next::blocked
                                       : pause_ || (pause_soon_ && !wants_delay_) ? GvtDecision::Next::pause
                                                                                  : GvtDecision::Next::speculate;
        return {earliest_, next, latest_ >= earliest_, latest_, pause_soon_, wants_snapshot_};
    }

    ActionProgress actions_;
    Key earliest_ = Key::never();
    Key last_vote_{};
    Key latest_{};
    bool blocked_ = false;
    bool pause_ = false;
    bool pause_soon_ = false;
    bool wants_delay_ = false;
    bool is_straggler_ = false;
    bool wants_snapshot_ = false;
    bool all_voted_ = true;
};

}  // namespace tidemark::kernel
