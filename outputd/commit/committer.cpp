#include "outputd/commit/committer.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace tidemark::outputd {

using shm::Kind;
using shm::Position;
using shm::Record;

void Committer::add_rollback(const Record& rollback) {
    if (rollback.kind != Kind::rollback) throw std::runtime_error("the priority channel holds more than rollbacks");
    cancellations_.push_back({rollback.lp, shm::body_as<shm::Rollback>(rollback)});
    if (!skips_) return;
    rolled_back_lps_[rollback.lp % rolled_back_lps_.size()] = true;
    sorted_ = false;
}

void Committer::begin_lane(std::size_t lane) {
    if (!std::exchange(sorted_, true)) std::ranges::sort(cancellations_, {}, key_of);
    lane_merge_.begin_lane(lane);
    if (lane >= floors_.size()) floors_.resize(lane + 1, taken_);
    floors_[lane] = std::max(floors_[lane], taken_);
    lane_ = lane;
}

// Returns whether the record is one for the lane merge after all.
bool Committer::add_rare(const Record& record) {
    Position& floor = floors_[lane_];
    if (record.kind == Kind::commit) {
        // Any thread of a kernel may commit, so an older commit can be read after a newer one.
        floor = std::max(floor, record.position());
        latest_ = std::max(latest_, floor);
        return false;
    }
    if (!(record.position() >= floor)) {
        throw std::runtime_error(fmt::format("LP {} wrote at time {}, but output was already committed up to time {}",
                                             record.lp, record.time, floor.time));
    }
    if (!skips_) keep(record);
    return skips_;
}

void Committer::keep(const Record& record) {
    shm::require_possible_size(record);
    calendar_.insert(record);
}

// Asks only the LP's next few rollbacks after the record. A later one that reaches back must find it in the calendar.
Committer::Status Committer::status_of(const Record& record) const {
    constexpr std::ptrdiff_t most_asked = 4;
    const auto next = std::ranges::upper_bound(cancellations_, std::pair(record.lp, record.serial), {}, key_of);
    for (auto later = next; later != cancellations_.end() && later->lp == record.lp; ++later) {
        if (later - next == most_asked) return Status::unknown;
        if (later->rollback.cancels(later->lp, record)) return Status::cancelled;
    }
    return Status::stands;
}

// Returns false if it surely stands, and so is left where it is.
bool Committer::take_if_rolled_back(const Record& record) {
    const Status status = status_of(record);
    if (status == Status::stands) return false;
    if (status == Status::unknown) return keep(record), true;
    shm::require_possible_size(record);
    counts_.records_skipped += record.kind == Kind::output ? 1 : 0;
    count_cancelled(record);
    return true;
}

void Committer::apply_rollbacks() {
    if (cancellations_.empty()) return;
    const auto has_rollback = [this](std::uint64_t lp) { return rolled_back_lps_[lp % rolled_back_lps_.size()]; };
    lane_merge_.remove_if(
        [&](const RecordRef& ref) { return has_rollback(ref.lp) && take_if_rolled_back(*ref.record); });
    std::erase_if(out_of_order_,
                  [&](const Record* record) { return has_rollback(record->lp) && take_if_rolled_back(*record); });
    const Calendar::Visitor count = [this](const Record& record) { count_cancelled(record); };
    for (const auto& [lp, rollback] : cancellations_) {
        calendar_.cancel(lp, rollback, count);
        rolled_back_lps_[lp % rolled_back_lps_.size()] = false;
    }
    cancellations_.clear();
    counts_.buckets_searched = calendar_.buckets_searched();
    counts_.buckets_skipped = calendar_.buckets_skipped();
}

void Committer::commit(Retention retention) {
    lane_merge_.choose_before(limit_, retention, [this](Sequence evicted) {
        for (const RecordRef& ref : evicted) keep(*ref.record);
    });
    for (const Record* record : out_of_order_) keep(*record);
    out_of_order_.clear();
    if (limit_ > taken_) give_all();
    lane_merge_.release();
}

void Committer::give_all() {
    Sequence slice;
    calendar_.take_before(limit_, [&](Sequence kept) {
        while (!kept.empty()) {
            if (slice.empty()) slice = lane_merge_.next_slice();
            if (slice.empty()) return give(kept);
            const auto up_to = [](Sequence run, const RecordRef& last) {
                return Sequence(run.begin(), std::upper_bound(run.begin(), run.end(), last));
            };
            const bool slice_goes_on = kept.back() < slice.back();
            const Sequence of_slice = slice_goes_on ? up_to(slice, kept.back()) : slice;
            const Sequence of_kept = slice_goes_on ? kept : up_to(kept, slice.back());
            mixed_.resize(of_slice.size() + of_kept.size());
            std::merge(of_slice.begin(), of_slice.end(), of_kept.begin(), of_kept.end(), mixed_.begin());
            slice = slice.subspan(of_slice.size());
            kept = kept.subspan(of_kept.size());
            give(mixed_);
        }
    });
    for (give(slice); !(slice = lane_merge_.next_slice()).empty();) give(slice);
    taken_ = limit_;
}

void Committer::settle() {
    limit_ = Position::last();
    commit();
    latest_ = previous_ = limit_ = taken_ = Position::first();
    floors_.clear();
}

void Committer::count_cancelled(const Record& record) {
    if (record.kind != Kind::output && record.kind != Kind::more) return;
    if (record.kind == Kind::output) ++counts_.records_cancelled;
    counts_.lines_cancelled += static_cast<std::uint64_t>(std::ranges::count(record.body(), std::byte{'\n'}));
}

void Committer::count_final(Sequence records) {
    std::uint64_t outputs = 0;
    for (const RecordRef& ref : records) {
        shm::require_possible_size(*ref.record);
        outputs += ref.record->kind == Kind::output ? 1 : 0;
    }
    counts_.records_committed += outputs;
}

// A few at a time, while the next few are fetched.
void Committer::give(Sequence records) {
    constexpr std::size_t most = 48;
    constexpr std::size_t line = 64;
    while (!records.empty()) {
        const Sequence some = records.first(std::min(most, records.size()));
        records = records.subspan(some.size());
        for (const RecordRef& soon : records.first(std::min(most, records.size()))) {
            for (std::size_t offset = 0; offset < 3 * line; offset += line)
                __builtin_prefetch(reinterpret_cast<const char*>(soon.record) + offset);
        }
        count_final(some);
        committed_(some);
    }
}

}  // namespace tidemark::outputd
