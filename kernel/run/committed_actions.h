// Runs the actions of a phase's events on the main thread, while the workers go on.
#pragma once

#include <tidemark/output.h>

#include "kernel/execution/accessor.h"
#include "kernel/execution/action_executor.h"
#include "kernel/gvt/action_queue.h"

namespace tidemark::kernel {

// Returns when the phase may end. If an action needs the workers at rest, this calls `end_phase` from inside it, and
// returns why.
inline const char* run_committed_actions(ActionQueue& queue, ActionExecutor& executor,
                                         const std::function<void()>& end_phase) {
    const char* stopped_because = nullptr;
    const Key* running = nullptr;
    const auto begin_output = [&](tidemark_mode mode) {
        // So it follows all that its LP's events have written at that time and depth, on whichever rank.
        const std::uint64_t lp = index_of(running->receiver) + (mode == TIDEMARK_FINAL ? 1 : 0);
        tidemark_begin_event(lp, running->time, running->depth, mode);
    };
    executor.set_stopper([&](const char* reason) {
        stopped_because = reason;
        tidemark_end_event();
        queue.stop_after(*running);
        end_phase();
        begin_output(TIDEMARK_ALONE);
    });
    ActionQueue::Batch batch;
    for (Key limit; queue.take(batch, limit); queue.report_done(limit)) {
        const Accessor::ForAction watched;
        for (const Action::Held& action : batch) {
            if (executor.is_alone() && action->key != *running) break;
            running = &action->key;
            begin_output(executor.is_alone() ? TIDEMARK_ALONE : TIDEMARK_FINAL);
            Accessor::give_to_action(Extent::of(action->data.data(), action->data.size()));
            executor.run(action->key, action->function, action->data, Accessor::close_store_log);
            tidemark_end_event();
        }
        if (executor.is_alone()) return stopped_because;
        tidemark_commit_before(limit.time, limit.depth, index_of(limit.receiver));
    }
    executor.set_stopper(nullptr);
    return nullptr;
}

}  // namespace tidemark::kernel
