#include "stubs/client/autocommit.h"

#include "common/signals_blocked.h"
#include "stubs/client/client.h"

namespace tidemark::stubs {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
// Keeps the ends of a row off the cache lines of its neighbours.
constexpr std::size_t margin = no_false_sharing / sizeof(double);

}  // namespace

Autocommit::Autocommit(std::uint64_t lps, std::function<void(double)> commit)
    : lps_(lps), epoch_(new_epoch()), columns_(lps), commit_(std::move(commit)), committed_(-infinity) {
    const SignalsBlocked blocked;
    watcher_ = std::thread([this] { or_give_up([this] { watch(); }); });
}

Autocommit::~Autocommit() {
    {
        const std::scoped_lock lock(mutex_);
        ending_ = true;
    }
    end_.notify_one();
    watcher_.join();
}

void Autocommit::reset() {
    const std::scoped_lock lock(mutex_);
    epoch_ = new_epoch();
    rows_taken_ = 0;
    committed_ = -infinity;
}

void Autocommit::take_row() {
    or_give_up([this] {
        const std::scoped_lock lock(mutex_);
        if (rows_taken_ == rows_.size()) rows_.emplace_back(lps_ + 2 * margin);
        std::vector<Lvt>& row = rows_[rows_taken_++];
        for (Lvt& lvt : row) lvt.store(-infinity, std::memory_order_relaxed);
        own_ = {epoch_, &row[margin]};
    });
}

std::uint64_t Autocommit::add_column() {
    const std::uint64_t taken = columns_taken_.fetch_add(1, std::memory_order_relaxed) + 1;
    if (taken > lps_) give_up(too_many_lps);
    return taken;
}

void Autocommit::went_back(std::uint64_t lp, double from, double to) {
    LibraryScope::enter();
    give_up("LP " + std::to_string(lp) + " went back from time " + time_text(from) + " to " + time_text(to) +
            ", which autocommit does not allow");
}

void Autocommit::watch() {
    using Clock = std::chrono::steady_clock;
    constexpr Clock::duration shortest_pause = std::chrono::milliseconds(5);
    constexpr int pause_per_look = 50;  // so that a kernel of very many LPs loses at most 2% of a core
    std::unique_lock lock(mutex_);
    for (auto pause = shortest_pause; !end_.wait_for(lock, pause, [this] { return ending_; });) {
        const auto began = Clock::now();
        const double time = lowest();
        // Being descheduled must not pass for a long look, so the pause grows by steps.
        pause = std::clamp(pause_per_look * (Clock::now() - began), shortest_pause, 2 * pause);
        if (time > committed_) commit_(committed_ = time);
    }
}

double Autocommit::lvt_of(std::uint64_t column) const {
    double lvt = -infinity;
    for (std::size_t row = 0; row < rows_taken_; ++row) {
        lvt = std::max(lvt, rows_[row][margin + column].load(std::memory_order_acquire));
    }
    return lvt;
}

// Stops at the first LP that allows no new commit. While one LP is idle, that is the first that it looks at.
double Autocommit::lowest() {
    double least = infinity;
    std::uint64_t column = slowest_;
    for (std::uint64_t left = lps_; left > 0 && least > committed_; --left) {
        if (const double lvt = lvt_of(column); lvt < least) {
            least = lvt;
            slowest_ = column;
        }
        if (++column == lps_) column = 0;
    }
    return least;
}

}  // namespace tidemark::stubs
