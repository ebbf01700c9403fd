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
        const auto turn = Unpacker(network_, everyone).get<Turn>();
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
        Unpacker in(network_, 0);
        for (const LpId lp : lps_) {
            const bool could_end = world_[lp].can_end;
            unpack_lp(in, world_[lp]);
            if (world_[lp].can_end && !could_end) crew_.worker_of(lp).count_undecided(-1);
        }
        unpack_events(
            in, [&](const Key& key, const Content& sent) { crew_.worker_of(key.receiver).pending().add(key, sent); });
    }

    void return_lps() {
        Packer out(network_, 0);
        out.put(Result{crew_.tally(), Region::used()});
        for (const LpId lp : lps_) {
            crew_.worker_of(lp).hand_over(world_[lp]);
            pack_lp(out, world_[lp]);
        }
        for (PendingSet* set : crew_.pending_sets()) pack_events(out, *set);
        end_events(out);
        const std::vector<Ledger*> ledgers = crew_.ledgers();
        out.put(ledgers.size());
        for (Ledger* ledger : ledgers) {
            ledger->pack(out);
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
    const tidemark_kernel kernel{nullptr, network.rank(), network.ranks(), in.get<std::uint32_t>()};
    const std::string invitation = in.get_text();
    const tidemark_options options{sizeof options, invitation.c_str(), nullptr, false};
    if (tidemark_attach_with(&kernel, &options) != 0) throw std::runtime_error(tidemark_attach_error());
}

void return_efforts(Network& network, const std::vector<Effort>& efforts) {
    Packer out(network, 0);
    out.put(efforts.size());
    for (const Effort& effort : efforts) {
        out.put(effort.committed);
        out.put(effort.undone);
        out.put(effort.busy_seconds);
        out.put(effort.samples.size());
        out.put_bytes(std::as_bytes(std::span(effort.samples)));
    }
}

void return_counts(Network& network, const Profile& profile, const std::vector<LpRollbacks>& rollbacks) {
    Packer out(network, 0);
    out.put(profile.counts.size());
    for (const auto& [pair, count] : profile.counts) {
        out.put(pair);
        out.put(count);
    }
    out.put(rollbacks.size());
    out.put_bytes(std::as_bytes(std::span(rollbacks)));
}

}  // namespace

void follow(Network& network, Mirror& mirror) {
    Packer(network, 0).put(hello_of_this_rank(mirror.fingerprint()));
    Profile profile;
    std::optional<Share> share;
    for (;;) {
        Unpacker in(network, everyone);
        const auto order = in.get<Order>();
        if (order == Order::attach) {
            attach(network, in);
        } else if (order == Order::speculate) {
            mirror.receive(in);
            const auto stage = in.get<Stage>();
            if (!share) share.emplace(network, stage, profile);
            share->speculate(stage);
        } else if (order == Order::retire) {
            if (share) share->retire();
        } else if (order == Order::report) {
            return_efforts(network, share ? share->take_efforts() : std::vector<Effort>{});
        } else {
            const auto rollbacks = share ? share->rollbacks() : std::vector<LpRollbacks>{};
            share.reset();
            tidemark_detach();
            if (order == Order::leave) return;
            return_counts(network, std::exchange(profile, {}), rollbacks);
        }
    }
}

}  // namespace tidemark::kernel
