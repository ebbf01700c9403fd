// What a parallel run on several ranks does besides its phases: it has ranks call their own LPs, and moves groups.
#pragma once

#include "kernel/cluster/coordinator.h"
#include "kernel/tuning/controller.h"

namespace tidemark::kernel {

class RankedRun {
public:
    // `on_regrouping` is called when LPs have changed their workers. `groups` is as for the Coordinator.
    RankedRun(Cluster& cluster, const World& world, WorkerPool& worker_pool, Controller& controller,
              std::function<void()> on_regrouping, const Groups* groups);

    Coordinator& coordinator() { return coordinator_; }
    const Coordinator& coordinator() const { return coordinator_; }
    RemoteLps& remote() { return coordinator_.remote(); }
    // Before anything runs. It needs `remote`.
    void use(SharedMemory& shared);

    // As an Agenda's.
    std::uint32_t call_elsewhere(const Pass& pass, std::uint32_t next, bool& all_answers);

    // After the controller has decided.
    void balance(std::span<const WorkerLoad> worker_loads, double seconds_so_far);
    // Adds what rank 0 alone does not know.
    void complete(Period& period);
    void end_run();

private:
    std::uint32_t speculate(const Pass& pass, std::uint32_t first, bool& all_answers);
    void make_room_to_initialise();
    void migrate(std::span<const Move> moves);

    const World& world_;
    Controller& controller_;
    Coordinator coordinator_;
    const std::function<void()> on_regrouping_;
    SharedMemory* shared_ = nullptr;
    bool is_instrumented_ = false;  // what passes enter
    bool may_speculate_ = false;    // in this pass
    std::uint64_t serial_length_ = 0;
    std::uint64_t due_alone_ = 0;
    std::uint64_t bytes_at_next_look_ = 0;
    LoadBalancer load_balancer_;
    std::mt19937_64 dice_;
};

}  // namespace tidemark::kernel
