#include "kernel/cluster/cluster.h"

#include <tidemark/output.h>

#include <map>

#include "common/complain.h"
#include "common/process_local.h"
#include "kernel/base/usage_error.h"
#include "kernel/lp/remote_heaps.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

TIDEMARK_PROCESS_LOCAL Cluster* Cluster::instance = nullptr;

Cluster::Cluster(std::unique_ptr<CountedNetwork> network, MemoryCopy& memory_copy)
    : network_(std::move(network)),
      memory_copy_(memory_copy),
      pager_(*network_),
      hellos_{hello_of_this_rank(memory_copy_.fingerprint())} {
    for (unsigned rank = 1; rank < network_->ranks(); ++rank)
        hellos_.push_back(unpacker_from(*network_, rank).next<Hello>());
}

Cluster::~Cluster() {
    if (!is_abandoned_) order_all(*network_, Order::leave);
}

void Cluster::abandon() {
    is_abandoned_ = true;
    if (page_in != nullptr) pager_.abandon();
}

// Each gets the largest gap in its share of what lies above rank 0's.
void Cluster::deal_slices(ExtentSet used) {
    Region::reserved().for_each([&](Extent pages) { used.add(pages); });
    const Extent all{Region::unused().end, address_of(Region::shared_begin()) + Region::shared_size()};
    const std::size_t share = all.size() / (network_->ranks() - 1);
    for (unsigned rank = 1; rank < network_->ranks(); ++rank) {
        Extent largest;
        used.for_each_part({all.begin + (rank - 1) * share, all.begin + rank * share}, false, [&](Extent gap) {
            gap = {round_up(gap.begin, huge_page), gap.end / huge_page * huge_page};
            if (!gap.empty() && gap.size() > largest.size()) largest = gap;
        });
        if (largest.size() < 2 * huge_page) throw std::runtime_error("there are no addresses left for so many ranks");
        packer_to(*network_, rank)(Order::take_slice, largest);
    }
}

bool Cluster::usable() {
    const auto differs = [&](const Hello& hello) { return hello.fingerprint != hellos_.front().fingerprint; };
    const auto odd = std::ranges::find_if(hellos_, differs);
    if (odd != hellos_.end() && !std::exchange(warned_, true)) {
        complain(
            "warning: only rank 0 runs the model, because rank " + std::to_string(odd - hellos_.begin()) +
            " lays its memory out differently; every rank needs the same program, libraries and `ulimit -s`, and " +
            "either permission for `setarch -R` or no `ulimit -v`");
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

Followers::Followers(Cluster& cluster, const World& world, bool goes_on) : cluster_(cluster), world_(world) {
    const char* invitation = tidemark_invite(std::ranges::max(cluster.nodes()) != 0);
    if (invitation == nullptr) throw std::runtime_error(tidemark_attach_error());
    cluster.network().traffic() = {};
    const OldPages pages = goes_on ? OldPages::keep : Region::contains_leftovers() ? OldPages::avoid : OldPages::reuse;
    order_all(cluster.network(), Order::attach, pages, world.may_be_extended, world.lps, std::string_view(invitation));
    if (!goes_on) cluster.pager().begin_run();
}

Followers::~Followers() {
    Network& network = cluster_.network();
    order_all(network, Order::detach);
    for (unsigned rank = 1; rank < network.ranks(); ++rank) {
        Unpacker in = unpacker_from(network, rank);
        const Profile profile{in.next<decltype(Profile::counts)>()};
        if (world_.profile != nullptr) world_.profile->add(profile);
        for (const auto [lp, rollbacks] : in.next<std::vector<LpRollbacks>>()) world_.rollbacks_of(lp) += rollbacks;
    }
}

}  // namespace tidemark::kernel
