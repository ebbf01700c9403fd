// A run with --check-rollback.
#include "common/complain.h"
#include "kernel/check/checker.h"
#include "kernel/execution/live_counters.h"
#include "kernel/execution/sequential_executor.h"
#include "kernel/execution/shared_streams.h"
#include "kernel/execution/unrepeatable.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/run/engines.h"

namespace tidemark::kernel {

Counters run_checked(const World& world) {
    Checker checker(world);
    SequentialExecutor alone(world, checker);
    const LiveCounters live([&] {
        const std::uint64_t undone = 2 * checker.events();
        return Counters{.events_committed = checker.events() + alone.events(),
                        .events_rolled_back = undone,
                        .events_run_alone = alone.events(),
                        .rollbacks = undone,
                        .ran_out_at = alone.ran_out_at()};
    });
    SharedMemory sharing(world, SharedMemory::Reach::threads, [&] { return alone.events(); });
    std::array<bool, unrepeatable_reads.size()> named{};
    const auto name_unrepeatable_reads = [&] {
        for (std::size_t i = 0; i < named.size(); ++i) {
            if (unrepeatable_reads.at(i).place != nullptr && !std::exchange(named.at(i), true))
                complain(unrepeatable_reads.at(i).warning());
        }
    };
    alone.initialise();
    for (bool blocked = false; alone.run(blocked ? 1 : 0);) {
        name_unrepeatable_reads();
        if (sharing.prepare()) checker.forget_zeroed_states();
        const SharedStreamsGuarded guarded;
        tidemark_speculate();
        blocked = checker.run(alone.horizon());
        tidemark_settle();
        sharing.settle(std::array{&checker.write_log()}, checker.events());
        sharing.resume();
        alone.advance(checker.last_time(), checker.all_can_end());
        alone.count_elsewhere(checker.events());
    }
    alone.finalise();
    name_unrepeatable_reads();
    return LiveCounters::so_far();
}

}  // namespace tidemark::kernel
