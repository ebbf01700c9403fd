#include "kernel/gvt/action_queue.h"

namespace tidemark::kernel {
namespace {

bool runs_later(const Action::Held& a, const Action::Held& b) {
    return a->key != b->key ? b->key.is_before(a->key) : b->number < a->number;
}

}  // namespace

void ActionQueue::begin_phase(bool has_other_ranks, std::function<void(const Action&)> forward) {
    forward_ = std::move(forward);
    has_other_ranks_ = has_other_ranks;
    is_active_ = true;
    last_safe_ = granted_before_ = done_ = {};
    goal_.reset();
    is_running_ = is_stopped_ = has_ended_ = false;
}

// What is left belongs to events that were undone.
void ActionQueue::end_phase() {
    collect();
    waiting_.clear();
    granted_.clear();
}

void ActionQueue::add(std::size_t worker, Action::Held action) {
    Outbox& outbox = outboxes_[worker];
    const std::scoped_lock lock(outbox.mutex);
    action->number = outbox.added++;
    outbox.actions.push_back(std::move(action));
    outbox.has_any.store(true, std::memory_order_relaxed);
}

void ActionQueue::receive(Action::Held action) {
    waiting_.push_back(std::move(action));
    std::ranges::push_heap(waiting_, runs_later);
}

void ActionQueue::collect() {
    for (Outbox& outbox : outboxes_) {
        if (!outbox.has_any.load(std::memory_order_relaxed)) continue;
        std::unique_lock lock(outbox.mutex);
        Batch taken = std::exchange(outbox.actions, {});
        outbox.has_any.store(false, std::memory_order_relaxed);
        lock.unlock();
        for (Action::Held& action : taken) receive(std::move(action));
    }
}

Action::Held ActionQueue::take_before(const Key& limit) {
    while (!waiting_.empty() && waiting_.front()->key.is_before(limit)) {
        std::ranges::pop_heap(waiting_, runs_later);
        Action::Held first = std::move(waiting_.back());
        waiting_.pop_back();
        if (!first->is_undone.load(std::memory_order_relaxed)) return first;
    }
    return nullptr;
}

void ActionQueue::follow(const GvtDecision& decision) {
    if (!is_active_) return;
    if (decision.ends_phase()) {
        is_active_ = false;
        const std::scoped_lock lock(mutex_);
        has_ended_ = true;
        return news_.notify_one();
    }
    collect();
    const Key before = std::exchange(last_safe_, decision.safe);
    if (forward_) {
        while (const Action::Held action = take_before(decision.safe)) forward_(*action);
        return;
    }
    const Key limit = has_other_ranks_ ? before : decision.safe;
    if (!decision.pause_awaits_actions) goal_.reset();
    if (decision.pause_awaits_actions && !goal_) goal_ = decision.safe;
    grant(std::min(limit, goal_.value_or(limit)), goal_ || before == decision.safe);
}

// To wake the main thread costs a worker its core, so that waits unless the workers themselves do.
void ActionQueue::grant(const Key& limit, bool is_urgent) {
    constexpr std::chrono::microseconds patience{500};
    const bool has_any = !waiting_.empty() && waiting_.front()->key.is_before(limit);
    const bool holds = has_any && !is_urgent && Clock::now() - last_grant_ < patience;
    std::unique_lock lock(mutex_);
    if (is_stopped_) return;
    granted_before_ = std::max(granted_before_, holds ? waiting_.front()->key : limit);
    while (Action::Held action = take_before(granted_before_)) granted_.push_back(std::move(action));
    if (is_running_) return;
    if (granted_.empty()) return static_cast<void>(done_ = granted_before_);
    lock.unlock();
    news_.notify_one();
    last_grant_ = Clock::now();
}

ActionProgress ActionQueue::progress() {
    using State = ActionProgress::State;
    if (!is_active_ || forward_) return {};
    const std::scoped_lock lock(mutex_);
    return {done_, is_stopped_ ? State::stopped : goal_ && done_ >= *goal_ ? State::closed : State::open};
}

bool ActionQueue::take(Batch& batch, Key& limit) {
    batch.clear();
    std::unique_lock lock(mutex_);
    news_.wait(lock, [this] { return has_ended_ || !granted_.empty(); });
    batch.swap(granted_);
    limit = granted_before_;
    is_running_ = true;
    return !has_ended_;
}

void ActionQueue::report_done(const Key& limit) {
    const std::scoped_lock lock(mutex_);
    done_ = limit;
    is_running_ = false;
}

void ActionQueue::stop_after(const Key& key) {
    const std::scoped_lock lock(mutex_);
    done_ = key.successor();
    is_stopped_ = true;
}

}  // namespace tidemark::kernel
