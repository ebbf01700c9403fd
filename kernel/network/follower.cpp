#include "kernel/network/follower.h"

#include <tidemark/output.h>

#include "kernel/core/crash_guard.h"
#include "kernel/network/migration.h"
#include "kernel/network/orders.h"
#include "kernel/schedulers/crew/crew.h"
#include "kernel/state/library_allocation.h"
#include "kernel/state/region.h"

namespace tidemark::kernel {
namespace {

// This rank's part in one run.
class Share {
public:
    Share(Network& network, const Stage& stage, Profile& profile)
        : network_(network),
          world_(stage.world->model, *stage.world, stage.world->profile != nullptr ? &profile : nullptr),
          crew_(world_, *stage.binding, stage.scheduler, &network) {
        route_library_allocation(Declarations());
        for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
            if (crew_.runs(LpId{lp})) lps_.push_back(LpId{lp});
        }
    }

    void speculate(const Stage& stage) {
        crew_.regroup(*stage.binding, stage.scheduler);
        receive_lps();
        const auto turn = unpacker_from(network_, everyone).next<Turn>();
        tidemark_speculate();
        tidemark_take_files(stage.files);
        crew_.speculate(turn);
        tidemark_settle();
        return_lps();
    }

    void retire() {
        crew_.give_memory_back();
        drop_pages_within(Region::shared_begin(), Region::shared_begin() + (Region::end() - Region::begin()));
    }

    std::vector<Effort> take_efforts() { return crew_.take_efforts(); }
    std::vector<LpRollbacks> rollbacks() const { return most_rolled_back(world_); }

private:
    void receive_lps() {
        Unpacker in = unpacker_from(network_, 0);
        for (const LpId lp : lps_) {
            const bool could_end = world_[lp].can_end;
            read_layout(in, world_[lp]);
            read_image(in, world_[lp]);
            if (world_[lp].can_end && !could_end) crew_.worker_of(lp).count_undecided(-1);
        }
        read_events(
            in, [&](const Key& key, const Content& sent) { crew_.worker_of(key.receiver).pending().add(key, sent); });
    }

    void return_lps() {
        Packer out = packer_to(network_, 0);
        out(Result{crew_.tally(), Region::used()});
        for (const LpId lp : lps_) {
            crew_.worker_of(lp).hand_over(world_[lp]);
            write_layout(out, world_[lp]);
            write_image(out, world_[lp]);
        }
        write_events(out, crew_.pending_sets());
        for (PendingSet* set : crew_.pending_sets()) set->clear();
        const std::vector<Ledger*> ledgers = crew_.ledgers();
        out(ledgers.size());
        for (Ledger* ledger : ledgers) {
            out(*ledger);
            ledger->clear();
        }
    }

    Network& network_;
    const World world_;
    const CrashGuard guard_;
    Crew crew_;
    std::vector<LpId> lps_;
};

void attach(const Network& network, Unpacker& in) {
    const tidemark_kernel kernel{nullptr, network.rank(), network.ranks(), in.next<std::uint32_t>()};
    const std::string invitation = in.next<std::string>();
    const tidemark_options options{sizeof options, invitation.c_str(), nullptr, false};
    if (tidemark_attach_with(&kernel, &options) != 0) throw std::runtime_error(tidemark_attach_error());
}

}  // namespace

void follow(Network& network, Mirror& mirror) {
    packer_to(network, 0)(hello_of_this_rank(mirror.fingerprint()));
    Profile profile;
    std::optional<Share> share;
    for (;;) {
        Unpacker in = unpacker_from(network, everyone);
        const auto order = in.next<Order>();
        if (order == Order::attach) {
            attach(network, in);
        } else if (order == Order::speculate) {
            mirror.receive(in);
            const auto stage = in.next<Stage>();
            if (!share) share.emplace(network, stage, profile);
            share->speculate(stage);
        } else if (order == Order::retire) {
            if (share) share->retire();
        } else if (order == Order::report) {
            packer_to(network, 0)(share ? share->take_efforts() : std::vector<Effort>{});
        } else {
            const auto rollbacks = share ? share->rollbacks() : std::vector<LpRollbacks>{};
            share.reset();
            tidemark_detach();
            if (order == Order::leave) return;
            packer_to(network, 0)(std::exchange(profile, {}).counts, rollbacks);
        }
    }
}

}  // namespace tidemark::kernel
