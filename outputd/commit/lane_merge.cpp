#include "outputd/commit/lane_merge.h"

#include "outputd/commit/threads.h"

namespace tidemark::outputd {
namespace {

std::size_t records_in(const std::vector<Sequence>& runs) {
    std::size_t total = 0;
    for (const Sequence run : runs) total += run.size();
    return total;
}

}  // namespace

void LaneMerge::expect(std::size_t lane, std::size_t count) {
    std::vector<RecordRef>& records = lanes_[lane].records;
    if (count > records.capacity() - records.size()) records.reserve(2 * records.size() + count);
}

std::size_t LaneMerge::choose_before(const shm::Position& limit, Retention retention, const SequenceVisitor& evicted) {
    chosen_.clear();
    for (Lane& lane : lanes_) {
        const Sequence all = lane.records;
        const auto uncommitted =
            std::ranges::partition_point(all, [&](const RecordRef& one) { return one.is_before(limit); });
        const auto staying = std::partition_point(uncommitted, all.end(), [&](const RecordRef& one) {
            return retention == Retention::until_now || one.time <= lane.stayed_until;
        });
        if (uncommitted != all.begin()) chosen_.emplace_back(all.begin(), uncommitted);
        evicted({uncommitted, staying});
        lane.leaving = static_cast<std::size_t>(staying - all.begin());
    }
    return records_in(chosen_);
}

void LaneMerge::give_with(Sequence others, const SequenceVisitor& visit) {
    if (others.empty()) return;
    due_.assign({others});
    for (Sequence& run : chosen_) {
        if (run.empty() || others.back() < run.front()) continue;
        due_.emplace_back(run.begin(), std::upper_bound(run.begin(), run.end(), others.back()));
        run = run.subspan(due_.back().size());
    }
    give(due_, visit);
}

void LaneMerge::give_rest(const SequenceVisitor& visit) { give(chosen_, visit); }

// A thread fetches its records while it waits, so that its turn is short.
void LaneMerge::give(std::vector<Sequence>& runs, const SequenceVisitor& visit) {
    const std::size_t threads = threads_for(records_in(runs), most_threads());
    if (threads == 1) {
        while (slices_.front().cut_from(runs)) visit(slices_.front().merged());
        return;
    }
    std::mutex cutting;
    std::size_t slices_cut = 0;
    Turns turns;
    on_threads(threads, [&](std::size_t thread) {
        Slice& slice = slices_[thread];
        for (bool goes_on = true; goes_on;) {
            std::unique_lock lock(cutting);
            if (!slice.cut_from(runs)) return;
            const std::size_t number = slices_cut++;
            lock.unlock();
            Sequence records;
            const auto merge = [&] {
                records = slice.merged();
                for (const RecordRef& ref : records) ref.prefetch();
            };
            goes_on = turns.take(number, merge, [&] { visit(records); });
        }
    });
}

bool LaneMerge::Slice::cut_from(std::vector<Sequence>& runs) {
    constexpr std::size_t slice = 4096;
    constexpr std::size_t least_share = 32;
    std::erase_if(runs, [](Sequence run) { return run.empty(); });
    if (runs.empty()) return false;
    const std::size_t share = std::max(slice / runs.size(), least_share);
    const RecordRef* last = nullptr;
    for (const Sequence run : runs) {
        if (run.size() > share && (last == nullptr || run[share - 1] < *last)) last = &run[share - 1];
    }
    runs_.clear();
    for (Sequence& run : runs) {
        if (last != nullptr && *last < run.front()) continue;
        const auto most = run.begin() + static_cast<std::ptrdiff_t>(std::min(share, run.size()));
        const auto end = last == nullptr ? most : std::upper_bound(run.begin(), most, *last);
        runs_.emplace_back(run.begin(), end);
        run = {end, run.end()};
    }
    return true;
}

void LaneMerge::release() {
    for (auto& [records, stayed_until, leaving] : lanes_) {
        records.erase(records.begin(), records.begin() + static_cast<std::ptrdiff_t>(leaving));
        stayed_until = records.empty() ? shm::Position::first().time : records.back().time;
    }
}

// In pairs, until one is left. Sorting by time costs as much as a few rounds of that, however many runs there are.
Sequence LaneMerge::Slice::merged() {
    constexpr std::size_t few = 4;
    if (runs_.size() == 1) return runs_.front();
    if (runs_.size() > few) {
        unsorted_.clear();
        for (const Sequence run : runs_) unsorted_.insert(unsorted_.end(), run.begin(), run.end());
        if (const Sequence sorted = sorter_.sorted_if_even(unsorted_); !sorted.empty()) return sorted;
    }
    const std::size_t total = records_in(runs_);
    do {
        merged_.swap(spare_);
        if (merged_.size() < total) merged_.resize(2 * total);
        runs_.resize(runs_.size() + runs_.size() % 2);
        RecordRef* out = merged_.data();
        for (std::size_t pair = 0; 2 * pair < runs_.size(); ++pair) {
            runs_[pair] = merge_into(out, runs_[2 * pair], runs_[2 * pair + 1]);
            out += runs_[pair].size();
        }
        runs_.resize(runs_.size() / 2);
    } while (runs_.size() > 1);
    return runs_.front();
}

}  // namespace tidemark::outputd
