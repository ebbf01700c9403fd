#include "outputd/committer.h"

#include <fmt/core.h>

#include <algorithm>

namespace tidemark::outputd {

using shm::Kind;
using shm::Position;
using shm::Record;

void Committer::offer(const Record& record) {
    if (record.kind == Kind::commit) {
        // Any thread of a kernel may commit, so an older commit can be read after a newer one.
        latest_ = std::max(latest_, record.position());
    } else if (record.kind == Kind::rollback) {
        this_pass_.push_back({record.lp, shm::body_as<shm::Rollback>(record)});
    } else if (record.position() >= taken_) {
        calendar_.insert(record);
    } else {
        throw std::runtime_error(fmt::format("LP {} wrote at time {}, but output was already committed up to time {}",
                                             record.lp, record.time, taken_.time));
    }
}

void Committer::end_pass() {
    cancel(last_pass_);
    cancel(this_pass_);
    last_pass_.swap(this_pass_);
    this_pass_.clear();
    if (ripe_ > taken_) commit_before(ripe_);
    ripe_ = latest_;
}

bool Committer::unfinished() const { return ripe_ > taken_; }

void Committer::settle() {
    end_pass();
    last_pass_.clear();
    commit_before(Position::last());
    latest_ = ripe_ = taken_ = Position::first();
}

void Committer::cancel(const std::vector<Cancellation>& cancellations) {
    const Calendar::Visitor count = [this](const Record& record) {
        if (record.kind != Kind::output && record.kind != Kind::more) return;
        if (record.kind == Kind::output) ++counts_.records_cancelled;
        counts_.lines_cancelled += static_cast<std::uint64_t>(std::ranges::count(record.body(), std::byte{'\n'}));
    };
    for (const auto& [lp, rollback] : cancellations) calendar_.cancel(lp, rollback, count);
}

void Committer::commit_before(const Position& limit) {
    calendar_.take_before(limit, [this](const Record& record) {
        count_final(record);
        committed_(record);
    });
    taken_ = limit;
}

}  // namespace tidemark::outputd
