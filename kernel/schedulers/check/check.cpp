// A run with --check-rollback.
#include "kernel/core/in_order.h"
#include "kernel/core/live_tally.h"
#include "kernel/globals/sharing.h"
#include "kernel/schedulers/check/checker.h"
#include "kernel/schedulers/scheduler.h"
#include "kernel/state/shared_streams.h"

namespace tidemark::kernel {

Tally run_checked(const World& world) {
    Checker checker(world);
    InOrder alone(world, checker);
    const LiveTally live([&] {
        const std::uint64_t undone = 2 * checker.events();
        return Tally{.events_committed = checker.events() + alone.events(),
                     .events_rolled_back = undone,
                     .events_run_alone = alone.events(),
                     .rollbacks = undone};
    });
    Sharing sharing(world, Sharing::Reach::threads, [&] { return alone.events(); });
    alone.initialise();
    for (bool blocked = false; alone.run(blocked ? 1 : 0);) {
        if (sharing.prepare()) checker.forget_twins();
        const SharedStreamsGuarded guarded;
        tidemark_speculate();
        blocked = checker.run(alone.horizon());
        tidemark_settle();
        sharing.settle(std::array{&checker.ledger()}, checker.events());
        sharing.resume();
        alone.advance(checker.last_time(), checker.all_can_end());
        alone.count_elsewhere(checker.events());
    }
    alone.finalise();
    return LiveTally::so_far();
}

}  // namespace tidemark::kernel
