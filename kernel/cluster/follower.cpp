#include "kernel/cluster/follower.h"

#include <tidemark/output.h>

#include "kernel/cluster/orders.h"
#include "kernel/execution/crash_guard.h"
#include "kernel/execution/library_allocation.h"
#include "kernel/lp/image.h"
#include "kernel/memory/region.h"
#include "kernel/study/remote.h"
#include "kernel/time_warp/worker_pool.h"

namespace tidemark::kernel {
namespace {

// This rank's part in one run.
class FollowerRun {
public:
    FollowerRun(Network& network, const PhaseSetup& setup, Profile& profile)
        : network_(network),
          world_(setup.world->model, *setup.world, setup.world->profile != nullptr ? &profile : nullptr),
          worker_pool_(world_, *setup.binding, setup.scheduler, &network) {
        route_library_allocation(Declarations());
        for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
            if (worker_pool_.runs(LpId{lp})) lps_.push_back(LpId{lp});
        }
    }

    void speculate(const PhaseSetup& setup) {
        worker_pool_.regroup(*setup.binding, setup.scheduler);
        receive_lps();
        const auto phase = unpacker_from(network_, everyone).next<Phase>();
        tidemark_speculate();
        tidemark_take_files(setup.files);
        worker_pool_.begin_phase(phase);
        worker_pool_.end_phase();
        tidemark_settle();
        return_lps();
    }

    void retire() {
        worker_pool_.give_memory_back();
        drop_pages_within(Region::shared_begin(), Region::shared_begin() + (Region::end() - Region::begin()));
    }

    std::vector<WorkerLoad> take_worker_loads() { return worker_pool_.take_worker_loads(); }
    std::vector<LpRollbacks> rollbacks() const { return most_rolled_back(world_); }

private:
    void receive_lps() {
        Unpacker in = unpacker_from(network_, 0);
        for (const LpId lp : lps_) {
            const bool could_end = world_[lp].can_end;
            read_layout(in, world_[lp]);
            read_image(in, world_[lp]);
            if (world_[lp].can_end && !could_end) worker_pool_.worker_of(lp).count_undecided(-1);
        }
        read_events(in, [&](const Key& key, const Content& sent) {
            worker_pool_.worker_of(key.receiver).pending().add(key, sent);
        });
    }

    void return_lps() {
        Packer out = packer_to(network_, 0);
        out(Result{worker_pool_.counters(), Region::used()});
        for (const LpId lp : lps_) {
            worker_pool_.worker_of(lp).hand_over(world_[lp]);
            write_layout(out, world_[lp]);
            write_image(out, world_[lp]);
        }
        write_events(out, worker_pool_.pending_sets());
        for (PendingSet* set : worker_pool_.pending_sets()) set->clear();
        const std::vector<WriteLog*> write_logs = worker_pool_.write_logs();
        out(write_logs.size());
        for (WriteLog* write_log : write_logs) {
            out(*write_log);
            write_log->clear();
        }
    }

    Network& network_;
    const World world_;
    const CrashGuard guard_;
    WorkerPool worker_pool_;
    std::vector<LpId> lps_;
};

void attach(const Network& network, Unpacker& in) {
    const tidemark_kernel kernel{nullptr, network.rank(), network.ranks(), in.next<std::uint32_t>()};
    const auto invitation = in.next<std::string>();
    const tidemark_options options{sizeof options, invitation.c_str(), nullptr, false};
    if (tidemark_attach_with(&kernel, &options) != 0) throw std::runtime_error(tidemark_attach_error());
}

}  // namespace

void follow(Network& network, MemoryCopy& memory_copy) {
    packer_to(network, 0)(hello_of_this_rank(memory_copy.fingerprint()));
    Profile profile;
    std::optional<FollowerRun> run;
    for (;;) {
        Unpacker in = unpacker_from(network, everyone);
        const auto order = in.next<Order>();
        if (order == Order::attach) {
            Region::open_slice(in.next<bool>());
            attach(network, in);
        } else if (order == Order::replicate) {
            serve_replications(network);
        } else if (order == Order::speculate) {
            memory_copy.receive(in);
            const auto setup = in.next<PhaseSetup>();
            if (!run) run.emplace(network, setup, profile);
            run->speculate(setup);
        } else if (order == Order::retire) {
            if (run) run->retire();
        } else if (order == Order::report) {
            packer_to(network, 0)(run ? run->take_worker_loads() : std::vector<WorkerLoad>{});
        } else {
            const auto rollbacks = run ? run->rollbacks() : std::vector<LpRollbacks>{};
            run.reset();
            tidemark_detach();
            if (order == Order::leave) return;
            packer_to(network, 0)(std::exchange(profile, {}).counts, rollbacks);
        }
    }
}

}  // namespace tidemark::kernel
