// A run with --check-rollback.
#include "common/complain.h"
#include "kernel/calls/unrepeatable.h"
#include "kernel/core/in_order.h"
#include "kernel/core/live_tally.h"
#include "kernel/globals/sharing.h"
#include "kernel/schedulers/check/checker.h"
#include "kernel/run/engines.h"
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
    name_unrepeatable_reads();
    return LiveTally::so_far();
}

}  // namespace tidemark::kernel
