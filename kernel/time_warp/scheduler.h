// A scheduler decides which worker runs which event. To add one, define a Scheduler and register it.
#pragma once

#include <string_view>

#include "kernel/time_warp/worker.h"

namespace tidemark::kernel {

using Workers = std::vector<std::unique_ptr<Worker>>;

struct Scheduler {
    const char* name;  // for --scheduler
    // Makes the workers of one rank.
    Workers (*make_workers)(std::span<const WorkerContext>);
    bool gains_from_rebinding = false;
    bool workers_share_steps = false;  // They undo each other's, so their samples include undone ones.
    bool needs_lookahead = false;
    bool snapshots_all_lps = false;  // in place of steps, so it has no versions and no adopted memory
};

template <class Kind, class... Common>
Workers make_workers(std::span<const WorkerContext> contexts) {
    [[maybe_unused]] const std::tuple common{std::make_shared<Common>()...};
    Workers workers;
    for (const WorkerContext& context : contexts)
        workers.push_back(std::make_unique<Kind>(context, std::get<std::shared_ptr<Common>>(common)...));
    return workers;
}

inline std::vector<const Scheduler*>& registered_schedulers() {
    static auto& all = *new std::vector<const Scheduler*>;
    return all;
}

struct SchedulerRegistration {
    explicit SchedulerRegistration(const Scheduler& scheduler) { registered_schedulers().push_back(&scheduler); }
};

// It takes effect before the constructors of a model, from which that may run.
#define TIDEMARK_REGISTER_SCHEDULER(scheduler) \
    [[gnu::init_priority(101)]] static const tidemark::kernel::SchedulerRegistration scheduler##_registration(scheduler)

// Those that `auto` chooses from. Under the last, one thread takes the bound workers' events and saves no state.
extern const Scheduler bound_scheduler;
extern const Scheduler shared_scheduler;
extern const Scheduler windowed_scheduler;
extern const Scheduler single_thread;

}  // namespace tidemark::kernel
