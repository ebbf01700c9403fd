#include "kernel/cluster/cluster.h"

#include <sched.h>
#include <tidemark/output.h>

#include <map>

#include "common/complain.h"
#include "common/process_local.h"
#include "kernel/base/system_limits.h"
#include "kernel/base/usage_error.h"
#include "kernel/lp/image.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

TIDEMARK_PROCESS_LOCAL Cluster* Cluster::instance = nullptr;

// MPI counts a message's bytes in an int, and a piece that is one LP may have more.
Packer packer_to(Network& network, std::optional<unsigned> rank) {
    return Packer{[&network, rank](Piece& piece) {
        const auto send = [&](Piece& part) { rank ? network.send(*rank, part) : network.broadcast(part); };
        if (piece.size() <= piece_size) return send(piece);
        Piece part;
        for (std::size_t at = 0; at < piece.size(); at += piece_size, send(part))
            part.assign(piece.data() + at, piece.data() + std::min(at + piece_size, piece.size()));
    }};
}

Unpacker unpacker_from(Network& network, std::optional<unsigned> rank) {
    return Unpacker{
        [&network, rank](Piece& piece) { rank ? network.receive(*rank, piece) : network.broadcast(piece); }};
}

Hello hello_of_this_rank(std::uint64_t fingerprint) {
    Hello hello{.fingerprint = fingerprint, .cores = available_cores()};
    std::string_view(tidemark_node()).copy(hello.node.data(), hello.node.size());
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) return hello;
    while (!CPU_ISSET(hello.first_core, &allowed)) ++hello.first_core;
    return hello;
}

Cluster::Cluster(std::unique_ptr<Network> network, MemoryCopy& memory_copy)
    : network_(std::move(network)), memory_copy_(memory_copy), hellos_{hello_of_this_rank(memory_copy_.fingerprint())} {
    for (unsigned rank = 1; rank < network_->ranks(); ++rank)
        hellos_.push_back(unpacker_from(*network_, rank).next<Hello>());
}

Cluster::~Cluster() { packer_to(*network_, everyone)(Order::leave); }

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

std::vector<std::uint32_t> Cluster::threads(unsigned wanted, unsigned cores) const {
    std::vector<std::uint32_t> threads;
    for (const Hello& hello : hellos_) {
        const auto sharers = static_cast<unsigned>(std::ranges::count_if(hellos_, [&](const Hello& other) {
            return other.node == hello.node && (cores != 0 || other.first_core == hello.first_core);
        }));
        if (cores != 0 && cores < sharers) {
            throw UsageError("--cores " + std::to_string(cores) + " is too few for the " + std::to_string(sharers) +
                             " ranks of one node, which need one each");
        }
        const unsigned most = cores != 0 ? std::min(cores - (sharers - 1), max_threads) : max_threads;
        threads.push_back(std::clamp(wanted != 0 ? wanted : cores != 0 ? most : hello.cores / sharers, 1U, most));
    }
    return threads;
}

std::vector<std::uint32_t> Cluster::nodes() const {
    std::map<decltype(Hello::node), std::uint32_t> numbers;
    std::vector<std::uint32_t> nodes;
    for (const Hello& hello : hellos_)
        nodes.push_back(numbers.emplace(hello.node, static_cast<std::uint32_t>(numbers.size())).first->second);
    return nodes;
}

Followers::Followers(Cluster& cluster, const World& world, const Binding& binding)
    : cluster_(cluster), world_(world), binding_(binding), remote_events_(binding.ranks() - 1), lps_(binding.ranks()) {
    for (std::uint32_t lp = 0; lp < world.lps; ++lp) lps_[binding.rank_of(LpId{lp})].push_back(LpId{lp});
    const char* invitation = tidemark_invite(std::ranges::max(cluster.nodes()) != 0);
    if (invitation == nullptr) throw std::runtime_error(tidemark_attach_error());
    const bool starts_anew = !Region::contains_leftovers();
    if (starts_anew) cluster.memory_copy().forget_region();
    packer_to(network(), everyone)(Order::attach, starts_anew, world.lps, std::string_view(invitation));
}

Followers::~Followers() {
    packer_to(network(), everyone)(Order::detach);
    for (unsigned rank = 1; rank < binding_.ranks(); ++rank) {
        Unpacker in = unpacker_from(network(), rank);
        const Profile profile{in.next<decltype(Profile::counts)>()};
        if (world_.profile != nullptr) world_.profile->add(profile);
        for (const auto [lp, rollbacks] : in.next<std::vector<LpRollbacks>>()) world_.rollbacks_of(lp) = rollbacks;
    }
}

void Followers::scatter(const Binding& binding, const Scheduler* scheduler, Phase& phase) {
    const auto start = std::chrono::steady_clock::now();
    const PhaseSetup setup{&world_, &binding, scheduler, tidemark_deal_files()};
    {
        Packer out = packer_to(network(), everyone);
        out(Order::speculate);
        cluster_.memory_copy().send(out);
        out(setup);
    }
    for (unsigned rank = 1; rank < binding_.ranks(); ++rank) {
        Packer out = packer_to(network(), rank);
        for (const LpId lp : lps_[rank]) write_layout(out, world_[lp]), write_image(out, world_[lp]);
        write_events(out, std::array{&remote_events_[rank - 1].pending});
        remote_events_[rank - 1].pending.clear();
    }
    constexpr double phase_per_scatter = 50;
    phase.length =
        std::max<Phase::Duration>(phase.length, phase_per_scatter * (std::chrono::steady_clock::now() - start));
    packer_to(network(), everyone)(phase);
}

void Followers::gather(std::vector<WriteLog*>& write_logs) {
    write_logs_.clear();
    counters_ = {};
    for (unsigned rank = 1; rank < binding_.ranks(); ++rank) {
        RemoteEvents& remote = remote_events_[rank - 1];
        Unpacker in = unpacker_from(network(), rank);
        const auto result = in.next<Result>();
        counters_.add(result.counters);
        Region::cover(rank, result.region);
        for (const LpId lp : lps_[rank]) read_layout(in, world_[lp]), read_image(in, world_[lp]);
        read_events(in, [&](const Key& key, const Content& content) { remote.pending.add(key, content); });
        for (auto left = in.next<std::size_t>(); left != 0; --left)
            in(*write_logs.emplace_back(&write_logs_.emplace_back()));
    }
    world_.gauges().other_ranks.show(counters_.events_committed, counters_.events_rolled_back, counters_.last_time);
}

void Followers::retire() {
    packer_to(network(), everyone)(Order::retire);
    cluster_.memory_copy().forget_region();
}

void Followers::take_worker_loads(std::vector<WorkerLoad>& worker_loads) {
    packer_to(network(), everyone)(Order::report);
    for (unsigned rank = 1; rank < binding_.ranks(); ++rank)
        unpacker_from(network(), rank)(worker_loads);  // It appends.
    worker_loads.resize(binding_.workers());           // They have none before their first phase.
}

}  // namespace tidemark::kernel
