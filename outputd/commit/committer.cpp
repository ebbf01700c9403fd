#include "outputd/commit/committer.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "outputd/commit/threads.h"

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

void Committer::begin_lanes(std::size_t count) {
    if (!std::exchange(sorted_, true)) std::ranges::sort(cancellations_, {}, key_of);
    lane_merge_.use_lanes(count);
    lanes_.resize(std::max(count, lanes_.size()));
    for (Lane& lane : lanes_) lane.floor = std::max(lane.floor, taken_);
}

bool Committer::Lane::admit(const Record& record) {
    if (record.kind == Kind::commit) {
        // Any thread of a kernel may commit, so an older commit can be read after a newer one.
        floor = std::max(floor, record.position());
        return false;
    }
    if (record.position() >= floor) return true;
    throw std::runtime_error(fmt::format("LP {} wrote at time {}, but output was already committed up to time {}",
                                         record.lp, record.time, floor.time));
}

void Committer::end_pass() {
    for (const Lane& lane : lanes_) latest_ = std::max(latest_, lane.floor);
    limit_ = std::exchange(previous_, latest_);
    if (!skips_) fill_calendar();
}

void Committer::fill_calendar() {
    for (Lane& lane : lanes_) {
        for (const Record* record : lane.for_calendar) keep(*record);
        lane.for_calendar.clear();
    }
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
    for (Lane& lane : lanes_) {
        std::erase_if(lane.for_calendar,
                      [&](const Record* record) { return has_rollback(record->lp) && take_if_rolled_back(*record); });
    }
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
    const std::size_t chosen = lane_merge_.choose_before(limit_, retention, [this](Sequence evicted) {
        for (const RecordRef& ref : evicted) keep(*ref.record);
    });
    fill_calendar();
    if (limit_ > taken_) give_all(chosen);
    lane_merge_.release();
}

// The calendar gives a few records at a time. For several threads to have enough to do, those are gathered first.
void Committer::give_all(std::size_t from_lanes) {
    constexpr std::size_t most_gathered = 65'536;
    const SequenceVisitor visit = [this](Sequence records) { give(records); };
    const bool gathers = threads_for(from_lanes, most_threads()) > 1;
    Bucket gathered;
    calendar_.take_before(limit_, [&](Sequence kept) {
        if (!gathers) return lane_merge_.give_with(kept, visit);
        for (const RecordRef& ref : kept) gathered.append(*ref.record);
        if (gathered.entries().size() < most_gathered) return;
        lane_merge_.give_with(gathered.entries(), visit);
        gathered.clear();
    });
    lane_merge_.give_with(gathered.entries(), visit);
    lane_merge_.give_rest(visit);
    taken_ = limit_;
}

void Committer::settle() {
    limit_ = Position::last();
    commit();
    latest_ = previous_ = limit_ = taken_ = Position::first();
    lanes_.clear();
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
    while (!records.empty()) {
        const Sequence some = records.first(std::min(most, records.size()));
        records = records.subspan(some.size());
        for (const RecordRef& soon : records.first(std::min(most, records.size()))) soon.prefetch();
        count_final(some);
        committed_(some);
    }
}

}  // namespace tidemark::outputd
