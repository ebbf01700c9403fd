// A run of the bound scheduler: the workers speculate, and the main thread runs what must run alone.
#include "kernel/core/in_order.h"
#include "kernel/schedulers/bound/crew.h"
#include "kernel/schedulers/scheduler.h"
#include "kernel/schedulers/stretch.h"

namespace tidemark::kernel {
namespace {

// The pending events of workers that are at rest.
class CrewAgenda {
public:
    class Guard {
    public:
        Guard(CrewAgenda& agenda, const Key& key, Lp& lp) {
            if (lp.countdown != 0) agenda.crew_.worker_of(key.receiver).drop_checkpoint(lp);
            tidemark_begin_event(index_of(key.receiver), key.time, key.depth, TIDEMARK_ALONE);
            running_heap = &lp.state.heap;
        }
        ~Guard() {
            running_heap = nullptr;
            tidemark_end_event();
        }
        Guard(const Guard&) = delete;
        Guard& operator=(const Guard&) = delete;
    };

    explicit CrewAgenda(Crew& crew) : crew_(crew) {}

    PendingSet* earliest() {
        PendingSet* best = &crew_.workers().front().pending();
        const Event* first = nullptr;
        for (Worker& worker : crew_.workers()) {
            const Event* event = worker.pending().peek();
            if (event == nullptr || (first != nullptr && first->key < event->key)) continue;
            first = event;
            best = &worker.pending();
        }
        return best;
    }
    void post(const Key& key, const Content& content) { crew_.worker_of(key.receiver).accept(key, content); }
    void release(Event* event) { event->release(crew_.worker_of(event->key.receiver).pool()); }
    bool vote(LpId lp) {
        crew_.worker_of(lp).count_vote();
        return std::ranges::all_of(crew_.workers(), &Worker::all_can_end);
    }

private:
    Crew& crew_;
};

// Returns when the run has ended or an event must run alone. A pause for a round is no failure, so it does not count.
void speculate(Crew& crew, InOrder<CrewAgenda>& alone) {
    for (bool go_on = true; go_on;) {
        const Verdict verdict = crew.speculate(alone.horizon());
        const bool ended = verdict.next == Verdict::Next::end_by_vote;
        for (const Worker& worker : crew.workers()) alone.advance(worker.last_committed_time(), ended);
        alone.count_elsewhere(crew.tally().events_committed);
        go_on = verdict.gvt.time >= alone.horizon() && alone.run(0);
    }
}

}  // namespace

Tally run_bound(const World& world, unsigned threads) {
    tidemark_on_irrevocable([](const char* call) { Executor::current().require_alone(call); });
    Crew crew(world, threads);
    CrewAgenda agenda(crew);
    InOrder alone(world, agenda);

    alone.initialise();
    // One thread has nobody to be wrong about, so it saves no state.
    for (std::uint64_t stretch = threads == 1 ? UINT64_MAX : 0; alone.run(stretch);) {
        const auto start = std::chrono::steady_clock::now();
        const std::uint64_t before = crew.tally().events_committed;
        speculate(crew, alone);
        stretch =
            next_stretch(stretch, crew.tally().events_committed - before, std::chrono::steady_clock::now() - start);
    }
    alone.finalise();

    Tally tally = crew.tally();
    tally.add({.events_committed = alone.events(), .events_run_alone = alone.events()});
    return tally;
}

}  // namespace tidemark::kernel
