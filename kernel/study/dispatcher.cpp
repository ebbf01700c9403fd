#include "kernel/study/dispatcher.h"

#include <csignal>

#include "kernel/base/system_limits.h"
#include "kernel/execution/interruption.h"
#include "kernel/study/bytes.h"

namespace tidemark::kernel {
namespace {

constexpr std::size_t most_held_output = std::size_t{256} << 20;
constexpr unsigned most_futile = 3;

}  // namespace

std::optional<Dispatcher::Start> Dispatcher::run() {
    is_paused_ = false;
    while (first_ < results_.design().runs() && status_ == 0) {
        if (Interruption::happened()) return wind_up(), std::nullopt;
        const Pause pause = pause_wanted_ ? pause_wanted_() : Pause::no;
        is_paused_ = can_pause(pause);
        if (is_paused_) break;
        if (std::optional<Start> start = pause == Pause::no ? start_more() : std::nullopt; start) return start;
        if (!deliver_first()) wait();
    }
    slots_.clear();
    return std::nullopt;
}

// One that has not had its turn has changed nothing, and can be dropped.
bool Dispatcher::can_pause(Pause pause) {
    if (pause == Pause::no) return false;
    if (slots_.empty() || !slots_.front().is_started()) return true;
    const Yield* yield = slots_.front().yield();
    return pause == Pause::after_this_one && !slots_.front().has_turn && (yield == nullptr || !yield->status);
}

void Dispatcher::start_anew(unsigned width) {
    capture_ = Inheritance::capture();
    is_one_by_one_ = width == 0;
    width_ = inheritance_.is_known() ? std::max(width, 1U) : 1;
    next_memory_look_ = {};
}

unsigned Dispatcher::running() const {
    return static_cast<unsigned>(
        std::ranges::count_if(slots_, [](const Slot& slot) { return slot.local && !slot.local->is_over(); }));
}

// Side by side wastes no work, so threads pay only when most cores would otherwise idle.
bool Dispatcher::speculates_inside() const {
    const std::uint64_t left = results_.design().runs() - first_;
    if (is_one_by_one_) return true;
    if (!is_long_ || remote_helps_) return false;
    return left == 1 || width_ == 1 || futile_ >= most_futile ||
           (2 * left <= width_ && gain_inside_.value_or(width_) > static_cast<double>(left));
}

std::optional<Dispatcher::Start> Dispatcher::start_more() {
    constexpr std::size_t most_finished_ahead = 64;
    std::size_t finished = 0;
    for (std::size_t at = 0; first_ + at < results_.design().runs() && finished < most_finished_ahead + width_; ++at) {
        if (at == slots_.size()) slots_.emplace_back();
        Slot& slot = slots_[at];
        if (slot.yield() != nullptr && slot.yield()->status) ++finished;
        if (slot.is_started()) continue;
        const bool may_be_ahead = slots_[0].is_sequential && futile_ < most_futile;
        if (at != 0 && !may_be_ahead) break;
        if (at != 0 && running() >= width_) {
            slot.is_remote = remote_helps_ && remote_->start(first_ + at);
            if (!slot.is_remote) break;
            continue;
        }
        if (std::optional<Start> start = start_here(at)) return start;
    }
    return std::nullopt;
}

// Gives a Start only in the new process.
std::optional<Dispatcher::Start> Dispatcher::start_here(std::size_t at) {
    Slot& slot = slots_[at];
    slot.is_sequential = at != 0 || running() != 0 || !speculates_inside();
    if (at == 0) inheritance_.rewind_inputs();
    slot.has_turn = at == 0;
    slot.local = std::make_unique<Replication>(capture_, slot.has_turn ? nullptr : &inheritance_.descriptors());
    if (slot.local->ends()) return Start{first_ + at, slot.is_sequential, *slot.local->ends()};
    if (!slot.local->is_filtered()) futile_ = most_futile;
    return std::nullopt;
}

// MPI has no descriptor to wait on, and an old Linux none for a process.
void Dispatcher::wait() {
    constexpr int longest_milliseconds = 20;
    std::size_t held = 0;
    for (Slot& slot : slots_) {
        if (const Yield* yield = slot.yield(); yield != nullptr)
            held += yield->output[0].size() + yield->output[1].size();
    }
    std::vector<pollfd> descriptors;
    for (const Slot& slot : slots_) {
        if (slot.local) slot.local->watch(descriptors, slot.has_turn || held < most_held_output);
    }
    std::erase_if(descriptors, [](const pollfd& one) { return one.fd < 0; });
    poll(descriptors.data(), descriptors.size(), remote_ != nullptr ? 1 : longest_milliseconds);
    for (Slot& slot : slots_) {
        if (slot.local) slot.local->attend(slot.has_turn || held < most_held_output);
    }
    take_answers();
    mind_memory();
}

void Dispatcher::take_answers() {
    while (std::optional<RemoteRanks::Answer> answer = remote_ != nullptr ? remote_->poll() : std::nullopt) {
        Slot& slot = slots_.at(answer->run - first_);
        slot.answer = std::move(answer->yield);
        if (slot.answer) continue;
        slot = {};
        remote_helps_ = false;
        ++counts_.runs_repeated;
    }
}

// The latest replication gives way, and fewer run at once from then on.
void Dispatcher::mind_memory() {
    constexpr std::chrono::milliseconds interval{100};
    const auto now = std::chrono::steady_clock::now();
    if (now < next_memory_look_ || running() < 2) return;
    next_memory_look_ = now + interval;
    std::uint64_t resident = 0;
    Slot* latest = nullptr;
    for (Slot& slot : slots_) {
        if (!slot.local || slot.local->is_over()) continue;
        resident += slot.local->resident_bytes();
        latest = &slot;
    }
    static const std::uint64_t room = available_memory() / 4 * 3;
    if (resident <= room || latest == nullptr) return;
    *latest = {};
    width_ = running();
    ++counts_.runs_repeated;
    counts_.waited_for = "memory";
}

// Returns whether there may be more to do at once.
bool Dispatcher::deliver_first() {
    Slot& slot = slots_.front();
    Yield* yield = slot.yield();
    if (yield == nullptr) return false;
    if (!std::exchange(slot.has_turn, true)) {
        const auto changed = std::ranges::find_if_not(yield->seen, &SeenFile::is_unchanged);
        if (changed != yield->seen.end()) {
            counts_.waited_for = "a change to " + changed->path;
            ++counts_.runs_repeated;
            ++futile_;
            slot = {};
            return true;
        }
        inheritance_.rewind_inputs();
        if (slot.local) slot.local->give_turn();
        ++(slot.local ? counts_.runs_side_by_side : counts_.runs_on_other_ranks);
    }
    write_output(*yield);
    if (!yield->status) return false;
    status_ = *yield->status;
    if (status_ == 0) results_.add(first_, yield->record.measures);
    learn_from(slot, *yield);
    slots_.pop_front();
    ++first_;
    return true;
}

void Dispatcher::write_output(Yield& yield) const {
    if (!write_all(STDOUT_FILENO, std::exchange(yield.output[0], {}))) throw_errno("cannot write to stdout");
    write_all(STDERR_FILENO, std::exchange(yield.output[1], {}));
}

void Dispatcher::learn_from(const Slot& slot, const Yield& yield) {
    constexpr double worth_a_daemon = 0.1;  // seconds
    const Counters& counters = yield.record.totals.counters;
    totals_.add(yield.record.totals);
    if (!slot.local) return;
    is_long_ = yield.seconds > worth_a_daemon && yield.record.totals.lps > 1;
    if (!yield.waited_for.empty()) {
        counts_.waited_for = yield.waited_for;
        if (yield.seconds_ahead < yield.seconds / 4 && is_long_) ++futile_;
    }
    if (slot.is_sequential || counters.events_committed == 0) return;
    const auto serial = static_cast<double>(counters.events_run_alone + counters.events_on_one_thread);
    const auto parallel = static_cast<double>(counters.events_committed + counters.events_rolled_back) - serial;
    gain_inside_ = static_cast<double>(counters.events_committed) / (serial + parallel / width_);
}

// The one that has the turn stops as any run does. Of those that have finished behind it, only the results are kept.
void Dispatcher::wind_up() {
    for (Slot& slot : slots_) {
        if (slot.local && !slot.has_turn && !slot.local->is_over()) slot = {};
    }
    if (!slots_.empty() && slots_.front().local && slots_.front().has_turn) {
        slots_.front().local->signal(Interruption::signal());
        remote_ = nullptr;
        for (const std::uint64_t interrupted = first_; first_ == interrupted;) {
            if (!deliver_first()) wait();
        }
    }
    for (std::size_t at = 0; at < slots_.size(); ++at) {
        const Yield* yield = slots_[at].yield();
        if (yield != nullptr && yield->status == 0 && std::ranges::all_of(yield->seen, &SeenFile::is_unchanged))
            results_.add(first_ + at, yield->record.measures);
    }
    slots_.clear();
}

}  // namespace tidemark::kernel
