#include "kernel/network/follower.h"

#include <tidemark/output.h>

#include "kernel/core/crash_guard.h"
#include "kernel/network/migration.h"
#include "kernel/network/orders.h"
#include "kernel/schedulers/crew/crew.h"
#include "kernel/state/region.h"

namespace tidemark::kernel {
namespace {

// This rank's part in one run.
class Share {
public:
    Share(Network& network, const Stage& stage, Profile& profile)
        : network_(network),
          binding_(*stage.binding),
          world_(stage.world->model, *stage.world, stage.world->profile != nullptr ? &profile : nullptr),
          crew_(world_, binding_, stage.scheduler, &network) {
        for (std::uint32_t lp = 0; lp < world_.lps; ++lp) {
            if (crew_.runs(LpId{lp})) lps_.push_back(LpId{lp});
        }
    }

    void speculate(const Stage& stage) {
        receive_lps();
        tidemark_speculate();
        tidemark_take_files(stage.files);
        crew_.speculate({stage.horizon});
        tidemark_settle();
        return_lps();
    }

private:
    void receive_lps() {
        Unpacker in(network_, 0);
        for (const LpId lp : lps_) {
            const bool could_end = world_[lp].can_end;
            unpack_lp(in, world_[lp]);
            if (world_[lp].can_end && !could_end) crew_.worker_of(lp).count_vote();
        }
        unpack_events(
            in, [&](const Key& key, const Content& sent) { crew_.worker_of(key.receiver).pending().add(key, sent); });
    }

    void return_lps() {
        Packer out(network_, 0);
        out.put(Result{crew_.tally(), crew_.last_committed_time(), Region::used()});
        for (const LpId lp : lps_) {
            crew_.worker_of(lp).hand_over(world_[lp]);
            pack_lp(out, world_[lp]);
        }
        for (const auto& worker : crew_.workers()) pack_events(out, worker->pending());
        end_events(out);
    }

    Network& network_;
    const Binding binding_;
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

void return_profile(Network& network, const Profile& profile) {
    Packer out(network, 0);
    out.put(profile.counts.size());
    for (const auto& [pair, count] : profile.counts) {
        out.put(pair);
        out.put(count);
    }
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
        } else {
            share.reset();
            tidemark_detach();
            if (order == Order::leave) return;
            return_profile(network, std::exchange(profile, {}));
        }
    }
}

}  // namespace tidemark::kernel
