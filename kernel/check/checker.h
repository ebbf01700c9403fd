// Runs each event three times, undoing it in between, and ends the run at the first that does not repeat itself.
#pragma once

#include <csetjmp>
#include <unordered_map>

#include "kernel/check/globals_watch.h"
#include "kernel/check/trial.h"
#include "kernel/execution/alone_scope.h"
#include "kernel/execution/executor.h"

namespace tidemark::kernel {

// The second execution is like the first, so a difference shows hidden state. The third has zeros in all
// unwritten memory, so a difference shows an uninitialised read. To find one that comes long after the allocation, each
// LP and event has a second version: what the third executions made of it.
//
// It is also the Agenda of the SequentialExecutor that runs what cannot be repeated.
class Checker final : public Executor {
public:
    struct Guard : AloneScope {
        Guard(Checker& checker, const Key& key, Lp& lp);
    };

    explicit Checker(const World& world);
    ~Checker() override;

    // Checks and commits events before `horizon`. Returns whether it stopped at one that must run alone.
    bool run(double horizon);
    // What it has done to shared memory, once `run` has returned.
    WriteLog& write_log() { return accessor_->changes().write_log(); }
    // Call when LP heaps may have been changed from outside.
    void forget_zeroed_states() { zeroed_states_.assign(zeroed_states_.size(), {}); }
    std::uint64_t events() const { return events_; }
    double last_time() const { return last_time_; }
    bool all_can_end() const { return undecided_ == 0; }

    PendingSet* earliest() { return &pending_; }
    void post(const Key& key, const Content& content);
    void release(Event* event);
    static void prepare(LpId /*lp*/) {}
    static std::uint32_t call_elsewhere(const Pass& /*pass*/, std::uint32_t next, bool& /*all*/) { return next; }
    bool vote(LpId /*lp*/) { return --undecided_ == 0; }

    void require_alone(const char* reason) override;
    bool defer_free(void* block) override;
    Attempt attempt() const override { return {event_}; }

private:
    void post(LpId receiver, double time, Tiebreak rest, Content content) override;
    static void capture(FILE* stream, const void* bytes, std::size_t size);

    bool run_events(double horizon);
    void run_trials();
    void run_trial();
    void handle_in_trial();
    void set_up_trial();
    void judge();
    void adopt(const Trial& usual, const Trial& other);
    Lp& lp() const { return world()[event_->key.receiver]; }

    Pool pool_;
    PendingSet pending_{pool_};
    std::vector<Bytes> zeroed_states_;  // empty: derive it from the state
    std::unordered_map<const Event*, Bytes> zeroed_payloads_;
    std::uint32_t undecided_;
    std::uint64_t events_ = 0;
    double last_time_ = 0;

    Event* event_ = nullptr;
    Bytes state_before_;
    Bytes payload_;
    std::size_t trial_number_ = 0;
    bool in_trial_ = false;
    Trial running_trial_;
    std::array<Trial, 3> trials_;
    sigjmp_buf next_trial_{};
    sigjmp_buf abandoned_{};

    bool reached_other_lp_ = false;
    bool warned_of_other_lp_ = false;
    Versions versions_;
    const std::unique_ptr<SpeculativeAccessor> accessor_;
    GlobalsWatch globals_;
    std::array<const std::byte*, 2> changed_by_{};  // the first two executions
    bool warned_ = false;
};

}  // namespace tidemark::kernel
