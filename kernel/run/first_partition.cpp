#include "kernel/run/first_partition.h"

#include "kernel/partition/metis.h"

// How a C model gives its own partition.
extern "C" [[gnu::weak]] unsigned tidemark_partition(unsigned lp, unsigned parts);

namespace tidemark::kernel {
namespace {

using Rule = decltype(Model::partition);

Binding::Table table_of(const Rule& rule, std::uint32_t lps, std::uint32_t workers) {
    Binding::Table table(lps);
    for (std::uint32_t lp = 0; lp < lps; ++lp) {
        const unsigned part = rule(lp, workers);
        if (part >= workers) {
            throw UsageError("the model's partition puts LP " + std::to_string(lp) + " into part " +
                             std::to_string(part) + "; the parts are 0 to " + std::to_string(workers - 1));
        }
        table[lp] = static_cast<std::uint16_t>(part);
    }
    return table;
}

Rule own_rule(const World& world) { return world.model.partition ? world.model.partition : Rule(&tidemark_partition); }

Binding::Table table_for(const World& world, const Settings& settings, std::uint32_t workers) {
    const Rule own = own_rule(world);
    switch (settings.partition.value_or(own ? Partition::model : Partition::block)) {
        case Partition::block: return {};
        case Partition::round_robin: return table_of(std::modulus<>(), world.lps, workers);
        case Partition::profile:
            return partition_by_profile(read_profile(settings.partition_profile, world.lps), world.lps, workers);
        case Partition::model: break;
    }
    if (!own) throw UsageError("the model has no partition of its own");
    return table_of(own, world.lps, workers);
}

}  // namespace

bool has_partition(const World& world, const Settings& settings) { return settings.partition || own_rule(world); }

Binding partition(const World& world, const Settings& settings, const std::vector<std::uint32_t>& threads) {
    return {world.lps, threads, table_for(world, settings, std::accumulate(threads.begin(), threads.end(), 0U))};
}

}  // namespace tidemark::kernel
