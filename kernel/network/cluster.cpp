#include "kernel/network/cluster.h"

#include <sched.h>
#include <tidemark/output.h>

#include "common/complain.h"
#include "common/process_local.h"
#include "kernel/network/migration.h"
#include "kernel/run/cores.h"
#include "kernel/run/settings.h"
#include "kernel/state/region.h"

namespace tidemark::kernel {

TIDEMARK_PROCESS_LOCAL Cluster* Cluster::instance = nullptr;

Hello hello_of_this_rank(std::uint64_t fingerprint) {
    Hello hello{.fingerprint = fingerprint, .cores = available_cores()};
    std::string_view(tidemark_node()).copy(hello.node.data(), hello.node.size());
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return hello;
    while (!CPU_ISSET(hello.first_core, &allowed)) ++hello.first_core;
    return hello;
}

Cluster::Cluster(std::unique_ptr<Network> network, Mirror& mirror)
    : network_(std::move(network)), mirror_(mirror), hellos_{hello_of_this_rank(mirror_.fingerprint())} {
    for (unsigned rank = 1; rank < network_->ranks(); ++rank) hellos_.push_back(Unpacker(*network_, rank).get<Hello>());
}

Cluster::~Cluster() { Packer(*network_, everyone).put(Order::leave); }

bool Cluster::usable() {
    const auto differs = [&](const Hello& hello) { return hello.fingerprint != hellos_.front().fingerprint; };
    const auto odd = std::ranges::find_if(hellos_, differs);
    if (odd != hellos_.end() && !std::exchange(warned_, true)) {
        complain(
            "warning: only rank 0 runs the model, because rank " + std::to_string(odd - hellos_.begin()) +
            " lays its memory out differently; every rank needs the same program, libraries and `ulimit -s`, and " +
            "permission for `setarch -R`");
    }
    return odd == hellos_.end();
}

std::vector<std::uint32_t> Cluster::threads(unsigned wanted) const {
    std::vector<std::uint32_t> threads;
    for (const Hello& hello : hellos_) {
        const auto sharers = static_cast<unsigned>(std::ranges::count_if(hellos_, [&](const Hello& other) {
            return other.node == hello.node && other.first_core == hello.first_core;
        }));
        threads.push_back(std::clamp(wanted != 0 ? wanted : hello.cores / sharers, 1U, max_threads));
    }
    return threads;
}

bool Cluster::spans_nodes() const {
    return std::ranges::any_of(hellos_, [&](const Hello& hello) { return hello.node != hellos_.front().node; });
}

Followers::Followers(Cluster& cluster, const World& world, const Binding& binding, Scheduler scheduler)
    : cluster_(cluster),
      world_(world),
      binding_(binding),
      scheduler_(scheduler),
      guests_(binding.ranks() - 1),
      lps_(binding.ranks()) {
    for (std::uint32_t lp = 0; lp < world.lps; ++lp) lps_[binding.rank_of(LpId{lp})].push_back(LpId{lp});
    const char* invitation = tidemark_invite(cluster.spans_nodes());
    if (invitation == nullptr) throw std::runtime_error(tidemark_attach_error());
    Packer out(network(), everyone);
    out.put(Order::attach);
    out.put(world.lps);
    out.put_text(invitation);
}

Followers::~Followers() {
    Packer(network(), everyone).put(Order::detach);
    for (unsigned rank = 1; rank < binding_.ranks(); ++rank) {
        Unpacker in(network(), rank);
        for (auto rows = in.get<std::size_t>(); rows != 0; --rows) {
            const auto pair = in.get<std::uint64_t>();
            world_.profile->counts[pair] += in.get<std::uint64_t>();
        }
    }
}

void Followers::scatter(double horizon) {
    const Stage stage{&world_, &binding_, scheduler_, tidemark_deal_files(), horizon};
    {
        Packer out(network(), everyone);
        out.put(Order::speculate);
        cluster_.mirror().send(out);
        out.put(stage);
    }
    for (unsigned rank = 1; rank < binding_.ranks(); ++rank) {
        Packer out(network(), rank);
        for (const LpId lp : lps_[rank]) pack_lp(out, world_[lp]);
        pack_events(out, guests_[rank - 1].pending);
        end_events(out);
    }
}

double Followers::gather() {
    double last_time = 0;
    tally_ = {};
    for (unsigned rank = 1; rank < binding_.ranks(); ++rank) {
        Guest& guest = guests_[rank - 1];
        Unpacker in(network(), rank);
        const auto result = in.get<Result>();
        tally_.add(result.tally);
        last_time = std::max(last_time, result.last_time);
        Region::cover(rank, result.region);
        for (const LpId lp : lps_[rank]) unpack_lp(in, world_[lp]);
        unpack_events(in, [&](const Key& key, const Content& content) { guest.pending.add(key, content); });
    }
    return last_time;
}

}  // namespace tidemark::kernel
