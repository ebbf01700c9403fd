#include "kernel/partition/migration.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t most_moves = 32;
constexpr double harmless_bytes = 16 << 20;

// An amount for each rank.
class Totals {
public:
    explicit Totals(std::size_t ranks) : of_(ranks) {}

    double& operator[](std::uint32_t rank) { return of_[rank]; }
    double mean() const { return std::accumulate(of_.begin(), of_.end(), 0.0) / static_cast<double>(of_.size()); }
    std::uint32_t highest() const { return static_cast<std::uint32_t>(std::ranges::max_element(of_) - of_.begin()); }
    std::uint32_t lowest() const { return static_cast<std::uint32_t>(std::ranges::min_element(of_) - of_.begin()); }

private:
    std::vector<double> of_;
};

double bytes_of(const GroupState& group) { return static_cast<double>(group.bytes); }

Totals bytes_by_rank(std::span<const GroupState> groups, std::size_t ranks) {
    Totals bytes(ranks);
    for (const GroupState& group : groups) bytes[group.rank] += bytes_of(group);
    return bytes;
}

// Moves the group of `from` that has the highest merit above 0, if there is one.
template <class Merit>
const Move* move_best(std::span<GroupState> groups, std::uint32_t from, std::uint32_t to, std::vector<Move>& moves,
                      Merit&& merit_of) {
    std::uint32_t best = 0;
    double best_merit = 0;
    for (std::uint32_t group = 0; group < groups.size(); ++group) {
        const double merit = groups[group].rank == from && !groups[group].must_stay ? merit_of(group) : 0;
        if (merit > best_merit) best = group, best_merit = merit;
    }
    if (best_merit == 0 || from == to) return nullptr;
    groups[best].rank = to;
    groups[best].must_stay = true;
    return &moves.emplace_back(Move{GroupId{best}, from, to});
}

}  // namespace

std::vector<Move> even_out_memory(std::vector<GroupState> groups, std::span<const RankCapacity> ranks,
                                  bool only_near_limit) {
    constexpr double near_limit = 0.6;
    Totals bytes = bytes_by_rank(groups, ranks.size());
    const double mean = bytes.mean();
    const auto is_too_full = [&](std::uint32_t rank, double excess) {
        return bytes[rank] > excess * mean && (bytes[rank] > near_limit * static_cast<double>(ranks[rank].memory) ||
                                               (!only_near_limit && bytes[rank] > 1.5 * mean + 2 * harmless_bytes));
    };
    std::vector<Move> moves;
    if (!is_too_full(bytes.highest(), 1.2)) return moves;
    while (moves.size() < most_moves && bytes[bytes.highest()] > 1.1 * mean) {
        const std::uint32_t from = bytes.highest();
        const std::uint32_t to = bytes.lowest();
        const Move* move = move_best(groups, from, to, moves, [&](std::uint32_t group) {
            return std::min(bytes_of(groups[group]), bytes[from] - bytes[to] - bytes_of(groups[group]));
        });
        if (move == nullptr) break;
        bytes[from] -= bytes_of(groups[index_of(move->group)]);
        bytes[to] += bytes_of(groups[index_of(move->group)]);
    }
    return moves;
}

std::vector<Move> move_at_random(std::vector<GroupState> groups, std::uint32_t ranks, std::mt19937_64& dice) {
    std::vector<Move> moves;
    for (std::uint64_t left = dice() % 4; left != 0; --left) {
        const auto from = static_cast<std::uint32_t>(dice() % ranks);
        const auto to = static_cast<std::uint32_t>(dice() % ranks);
        move_best(groups, from, to, moves,
                  [&](std::uint32_t group) { return groups[group].bytes != 0 ? static_cast<double>(dice()) : 0; });
    }
    return moves;
}

Binding after_moves(const Binding& binding, const Groups& groups, std::span<const Move> moves) {
    Binding::Table table = binding.table();
    std::uint32_t turn = 0;
    for (const auto [group, from, to] : moves) {
        const auto worker = static_cast<std::uint16_t>(binding.workers_of(to).first + turn++ % binding.active()[to]);
        for (const LpId lp : groups.lps_of(group)) table[index_of(lp)] = worker;
    }
    return {binding.threads(), binding.active(), std::move(table)};
}

void LoadBalancer::observe(const Groups& groups, std::span<const WorkerLoad> worker_loads) {
    loads_.resize(groups.count());
    for (double& load : loads_) load /= 2;
    for (const WorkerLoad& worker_load : worker_loads) {
        for (const Sample& sample : worker_load.samples)
            loads_[index_of(groups.of(sample.receiver))] += sample.nanoseconds;
    }
}

std::vector<Move> LoadBalancer::moves(std::vector<GroupState> groups, std::span<const RankCapacity> ranks,
                                      double seconds) {
    constexpr unsigned least_periods = 3;
    constexpr double bytes_a_second = 200e6;
    Totals times(ranks.size());
    for (std::uint32_t group = 0; group < groups.size(); ++group)
        times[groups[group].rank] += loads_[group] / ranks[groups[group].rank].threads;
    const double longest = times[times.highest()];
    periods_busiest_ = std::exchange(busiest_, times.highest()) == times.highest() ? periods_busiest_ + 1 : 1;
    if (longest <= 1.2 * times.mean()) periods_busiest_ = 0;
    std::vector<Move> moves;
    if (periods_busiest_ < least_periods) return moves;

    Totals bytes = bytes_by_rank(groups, ranks.size());
    const double most_bytes = 1.3 * bytes.mean() + harmless_bytes;
    while (moves.size() < most_moves && times[times.highest()] > 1.03 * times.mean()) {
        const std::uint32_t from = times.highest();
        const std::uint32_t to = times.lowest();
        const double room = std::min(most_bytes, static_cast<double>(ranks[to].memory) / 2) - bytes[to];
        const Move* move = move_best(groups, from, to, moves, [&](std::uint32_t group) {
            const double gain = std::min(loads_[group] / ranks[from].threads,
                                         times[from] - times[to] - loads_[group] / ranks[to].threads);
            const double size = bytes_of(groups[group]);
            return size <= room && size / bytes_a_second <= seconds * gain / longest ? gain : 0;
        });
        if (move == nullptr) break;
        times[from] -= loads_[index_of(move->group)] / ranks[from].threads;
        times[to] += loads_[index_of(move->group)] / ranks[to].threads;
        bytes[to] += bytes_of(groups[index_of(move->group)]);
    }
    if (times[times.highest()] > 0.97 * longest && times.highest() == busiest_) moves.clear();
    if (!moves.empty()) periods_busiest_ = 0;
    return moves;
}

}  // namespace tidemark::kernel
