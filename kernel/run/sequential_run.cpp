// The sequential engine.
#include "kernel/execution/live_counters.h"
#include "kernel/execution/sequential_executor.h"
#include "kernel/run/engines.h"

namespace tidemark::kernel {
namespace {

class SingleAgenda {
public:
    struct Guard {
        Guard(SingleAgenda& /*agenda*/, const Key& /*key*/, Lp& /*lp*/) {}
        static void after_handler() {}
    };

    explicit SingleAgenda(std::uint32_t lps) : undecided_(lps) {}

    PendingSet* earliest() { return &pending_; }
    void post(const Key& key, const Content& content) { pending_.add(key, content); }
    void release(Event* event) { event->release(pool_); }
    static void prepare(LpId /*lp*/) {}
    static std::uint32_t call_elsewhere(const Pass& /*pass*/, std::uint32_t next, bool& /*all*/) { return next; }
    bool vote(LpId /*lp*/) { return --undecided_ == 0; }

private:
    Pool pool_;
    PendingSet pending_{pool_};
    std::uint32_t undecided_;
};

}  // namespace

Counters run_sequential(const World& world) {
    SingleAgenda agenda(world.lps);
    SequentialExecutor engine(world, agenda);
    const LiveCounters live(
        [&] { return Counters{.events_committed = engine.events(), .ran_out_at = engine.ran_out_at()}; });
    engine.initialise();
    engine.run(UINT64_MAX);
    engine.finalise();
    return LiveCounters::so_far();
}

}  // namespace tidemark::kernel
