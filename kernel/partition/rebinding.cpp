#include "kernel/partition/rebinding.h"

namespace tidemark::kernel {
namespace {

constexpr double least_gain = 0.05;

// The workers of one rank as knapsacks. The items are runs of a worker's LPs, cut so that they are about equally heavy:
// a busy LP is an item by itself, and a million quiet ones make no more items than a thousand do.
class Knapsacks {
public:
    Knapsacks(const Binding& binding, Binding::Block workers, std::span<const WorkerLoad> worker_loads,
              double mean_load)
        : binding_(binding), workers_(workers), loads_(workers.count) {
        constexpr double items_per_worker = 64;
        for (std::uint32_t worker = 0; worker < workers.count; ++worker)
            cut(worker, worker_loads[worker], mean_load / items_per_worker);
        first_items_.push_back(items_.size());
        for (const WorkerLoad& worker_load : worker_loads) {
            for (const Sample& sample : worker_load.samples) connect(sample);
        }
    }

    double heaviest() const { return std::ranges::max(loads_); }

    // Moves one item from the heaviest knapsack to the lightest, if any helps.
    bool move_one() {
        const auto from = static_cast<std::uint32_t>(std::ranges::max_element(loads_) - loads_.begin());
        const auto to = static_cast<std::uint32_t>(std::ranges::min_element(loads_) - loads_.begin());
        const double gap = loads_[from] - loads_[to];
        if (gap < least_gain / 2 * loads_[from]) return false;
        Item* best = nullptr;
        std::pair<bool, double> best_merit;
        for (Item& item : items_) {
            if (item.worker != from || item.moved || item.load == 0 || item.load >= gap) continue;
            // An item fits if it overfills the room by at most 30%. Dantzig's rule then takes the most value by weight.
            const bool fits = item.load <= 1.3 * gap / 2;
            const std::pair merit(fits, fits ? (talk(item, to) - talk(item, from)) / item.load : -item.load);
            if (best == nullptr || merit > best_merit) best = &item, best_merit = merit;
        }
        if (best == nullptr) return false;
        best->worker = to;
        best->moved = true;
        loads_[from] -= best->load;
        loads_[to] += best->load;
        return true;
    }

    void write(Binding::Table& table) const {
        std::vector<std::size_t> current(first_items_);
        for (std::uint32_t lp = 0; lp < table.size(); ++lp) {
            if (!workers_.contains(table[lp])) continue;
            const std::uint32_t worker = table[lp] - workers_.first;
            std::size_t& item = current[worker];
            while (item + 1 != first_items_[worker + 1] && items_[item + 1].first <= LpId{lp}) ++item;
            table[lp] = static_cast<std::uint16_t>(workers_.first + items_[item].worker);
        }
    }

private:
    struct Item {
        LpId first;  // It has its first worker's LPs from this one up to the next item's.
        std::uint32_t worker;
        double load = 0;
        bool moved = false;
        std::vector<std::size_t> partners{};  // another item for each sampled event between the two
    };

    void cut(std::uint32_t worker, const WorkerLoad& worker_load, double grain) {
        const double scale = worker_load.seconds() != 0 ? worker_load.load() / worker_load.seconds() * 1e-9 : 0;
        std::vector<Sample> samples = worker_load.samples;
        std::ranges::sort(samples, {}, &Sample::receiver);
        first_items_.push_back(items_.size());
        items_.push_back({LpId{0}, worker});
        for (auto sample = samples.begin(); sample != samples.end();) {
            const LpId lp = sample->receiver;
            double load = 0;
            for (; sample != samples.end() && sample->receiver == lp; ++sample) load += sample->nanoseconds * scale;
            if (items_.back().load != 0 && items_.back().load + load > grain) items_.push_back({lp, worker});
            items_.back().load += load;
            loads_[worker] += load;
        }
    }

    std::size_t item_of(LpId lp) const {
        const std::uint32_t worker = binding_.worker_of(lp) - workers_.first;
        const Item* after = std::ranges::upper_bound(items_.data() + first_items_[worker],
                                                     items_.data() + first_items_[worker + 1], lp, {}, &Item::first);
        return static_cast<std::size_t>(after - items_.data()) - 1;
    }

    void connect(const Sample& sample) {
        if (sample.sender == sample.receiver || !workers_.contains(binding_.worker_of(sample.sender))) return;
        const std::size_t a = item_of(sample.sender);
        const std::size_t b = item_of(sample.receiver);
        if (a == b) return;
        items_[a].partners.push_back(b);
        items_[b].partners.push_back(a);
    }

    double talk(const Item& item, std::uint32_t worker) const {
        return static_cast<double>(
            std::ranges::count(item.partners, worker, [&](std::size_t other) { return items_[other].worker; }));
    }

    const Binding& binding_;
    const Binding::Block workers_;
    std::vector<double> loads_;
    std::vector<Item> items_;
    std::vector<std::size_t> first_items_;  // by the worker that they were cut from
};

}  // namespace

std::optional<Binding> rebalance(const Binding& binding, std::span<const WorkerLoad> worker_loads) {
    Binding::Table table;
    for (std::uint32_t rank = 0; rank < binding.ranks(); ++rank) {
        const Binding::Block workers{binding.workers_of(rank).first, binding.active()[rank]};
        const auto own = worker_loads.subspan(workers.first, workers.count);
        double mean = 0;
        double heaviest = 0;
        for (const WorkerLoad& worker_load : own) {
            mean += worker_load.load() / workers.count;
            heaviest = std::max(heaviest, worker_load.load());
        }
        const double worthwhile = (1 - least_gain) * heaviest;
        if (mean >= worthwhile) continue;
        Knapsacks knapsacks(binding, workers, own, mean);
        while (knapsacks.move_one()) continue;
        if (knapsacks.heaviest() >= worthwhile) continue;
        if (table.empty()) table = binding.table();
        knapsacks.write(table);
    }
    if (table.empty()) return std::nullopt;
    return Binding(binding.threads(), binding.active(), std::move(table));
}

Binding respread(const Binding& binding, const std::vector<std::uint32_t>& threads,
                 const std::vector<std::uint32_t>& active) {
    if (threads == binding.threads() && active == binding.active()) return binding;
    Binding::Table table = binding.table();
    // With the LPs in the order of their workers: where each worker's begin.
    std::vector<std::uint64_t> places(binding.workers() + 1);
    for (const std::uint16_t worker : table) ++places[worker + 1U];
    std::inclusive_scan(places.begin(), places.end(), places.begin());
    std::vector<std::uint64_t> next = places;
    const Binding shape(binding.lps(), threads);
    for (std::uint16_t& worker : table) {
        const std::uint32_t rank = binding.rank_of(worker);
        const auto [first, count] = binding.workers_of(rank);
        const std::uint64_t share = (next[worker]++ - places[first]) * active[rank];
        worker =
            static_cast<std::uint16_t>(shape.workers_of(rank).first + share / (places[first + count] - places[first]));
    }
    return {threads, active, std::move(table)};
}

}  // namespace tidemark::kernel
