#include "outputd/committer.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tidemark::outputd {

using shm::Kind;
using shm::Position;
using shm::Record;

void Committer::warn(const Record& rollback) {
    if (rollback.kind != Kind::rollback) throw std::runtime_error("the priority channel holds more than rollbacks");
    cancellations_.push_back({rollback.lp, shm::body_as<shm::Rollback>(rollback)});
    if (!skips_) return;
    warned_[rollback.lp % warned_.size()] = true;
    sorted_ = false;
}

void Committer::begin_lane(std::size_t lane) {
    if (!std::exchange(sorted_, true)) std::ranges::sort(cancellations_, {}, &Cancellation::key);
    if (lane >= floors_.size()) floors_.resize(lane + 1, taken_);
    floors_[lane] = std::max(floors_[lane], taken_);
    lane_ = lane;
}

void Committer::offer(const Record& record) {
    Position& floor = floors_[lane_];
    if (record.kind == Kind::commit) {
        // Any thread of a kernel may commit, so an older commit can be read after a newer one.
        floor = std::max(floor, record.position());
        latest_ = std::max(latest_, floor);
    } else if (!(record.position() >= floor)) {
        throw std::runtime_error(fmt::format("LP {} wrote at time {}, but output was already committed up to time {}",
                                             record.lp, record.time, floor.time));
    } else if (warned_[record.lp % warned_.size()] && doomed(record)) {
        counts_.records_skipped += record.kind == Kind::output ? 1 : 0;
        count_cancelled(record);
    } else {
        calendar_.insert(record);
    }
}

// Asks only the LP's next few rollbacks after the record. A later one that reaches back finds it in the calendar.
bool Committer::doomed(const Record& record) const {
    constexpr std::ptrdiff_t most_asked = 4;
    const auto next =
        std::ranges::upper_bound(cancellations_, std::pair(record.lp, record.serial), {}, &Cancellation::key);
    return std::any_of(next, next + std::min(most_asked, cancellations_.end() - next),
                       [&](const Cancellation& later) { return later.rollback.cancels(later.lp, record); });
}

void Committer::apply_rollbacks() {
    const Calendar::Visitor count = [this](const Record& record) { count_cancelled(record); };
    for (const auto& [lp, rollback] : cancellations_) {
        calendar_.cancel(lp, rollback, count);
        warned_[lp % warned_.size()] = false;
    }
    cancellations_.clear();
    counts_.buckets_searched = calendar_.buckets_searched();
    counts_.buckets_skipped = calendar_.buckets_skipped();
}

void Committer::end_pass() {
    if (ripe_ > taken_) commit_before(ripe_);
    ripe_ = latest_;
}

bool Committer::unfinished() const { return ripe_ > taken_; }

void Committer::settle() {
    commit_before(Position::last());
    latest_ = ripe_ = taken_ = Position::first();
    floors_.clear();
}

void Committer::count_cancelled(const Record& record) {
    if (record.kind != Kind::output && record.kind != Kind::more) return;
    if (record.kind == Kind::output) ++counts_.records_cancelled;
    counts_.lines_cancelled += static_cast<std::uint64_t>(std::ranges::count(record.body(), std::byte{'\n'}));
}

void Committer::commit_before(const Position& limit) {
    calendar_.take_before(limit, [this](const Record& record) {
        count_final(record);
        committed_(record);
    });
    taken_ = limit;
}

}  // namespace tidemark::outputd
