#include "kernel/partition/metis.h"

#include <metis.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "common/load_function.h"
#include "kernel/base/usage_error.h"

namespace tidemark::kernel {
namespace {

// In METIS's compressed form, with each edge in both directions.
struct Graph {
    std::vector<idx_t> events, first_edges, neighbours, messages;
};

Graph graph_of(const Profile& profile, std::uint32_t lps) {
    // METIS adds weights up in 32 bits.
    constexpr double largest_sum = 1 << 28;
    if (static_cast<double>(profile.counts.size()) > largest_sum)
        throw UsageError("the profile has more pairs of LPs than METIS can take");
    double total = 1;
    for (const auto& [pair, count] : profile.counts) total += static_cast<double>(count);
    const auto weight = [scale = std::min(1.0, largest_sum / total)](std::uint64_t count) {
        return static_cast<idx_t>(static_cast<double>(count) * scale);
    };

    Graph graph{std::vector<idx_t>(lps, 1), std::vector<idx_t>(std::size_t{lps} + 1), {}, {}};
    std::vector<std::pair<std::uint64_t, idx_t>> edges;
    for (const auto& [pair, count] : profile.counts) {
        graph.events[pair & UINT32_MAX] += weight(count);
        if (pair == std::rotl(pair, 32)) continue;
        for (const std::uint64_t direction : {pair, std::rotl(pair, 32)})
            edges.emplace_back(direction, 1 + weight(count));
    }
    std::ranges::sort(edges);
    for (std::size_t i = 0; i < edges.size(); ++i) {
        const auto [pair, messages] = edges[i];
        if (i != 0 && edges[i - 1].first == pair) {
            graph.messages.back() += messages;
            continue;
        }
        ++graph.first_edges[(pair >> 32) + 1];
        graph.neighbours.push_back(static_cast<idx_t>(pair & UINT32_MAX));
        graph.messages.push_back(messages);
    }
    std::inclusive_scan(graph.first_edges.begin(), graph.first_edges.end(), graph.first_edges.begin());
    return graph;
}

}  // namespace

Binding::Table partition_by_profile(const Profile& profile, std::uint32_t lps, std::uint32_t workers) {
    if (workers == 1 || lps <= workers) return {};  // There is nothing to choose, and METIS would complain on stdout.
    // Loaded here, so that no other run needs it.
    const auto bisect = reinterpret_cast<decltype(&METIS_PartGraphRecursive)>(load_function<UsageError>(
        "libmetis.so.5", RTLD_NOW, "METIS_PartGraphRecursive", "a partition by profile needs METIS"));

    Graph graph = graph_of(profile, lps);
    auto vertices = static_cast<idx_t>(lps);
    auto parts = static_cast<idx_t>(workers);
    idx_t constraints = 1;
    idx_t cut = 0;
    std::vector<idx_t> part_of(lps);
    const int result =
        bisect(&vertices, &constraints, graph.first_edges.data(), graph.neighbours.data(), graph.events.data(), nullptr,
               graph.messages.data(), &parts, nullptr, nullptr, nullptr, &cut, part_of.data());
    if (result != METIS_OK) throw std::runtime_error("METIS could not partition the profile");
    return {part_of.begin(), part_of.end()};
}

}  // namespace tidemark::kernel
