#include "kernel/schedulers/bound/worker.h"

#include "kernel/schedulers/backoff.h"

namespace tidemark::kernel {

Worker::Worker(const World& world, const Binding& binding, Binding::Block rank, std::uint32_t index, Channels& channels,
               Board& board, Relay* relay)
    : Speculator(world),
      binding_(binding),
      index_(index),
      number_(rank.first + index),
      block_(binding.block_of(number_)),
      board_(board),
      relay_(relay),
      mailbox_(channels, rank, index, binding.workers()) {}

Verdict Worker::speculate(double horizon) {
    before_speculating();
    horizon_ = horizon;
    Backoff backoff;
    bool reported = false;
    for (std::size_t unreported = 0;;) {
        if (const auto verdict = reported ? board_.collect(round_) : std::nullopt) {
            if (verdict->next != Verdict::Next::speculate) {
                undo_from(verdict->gvt);
                mailbox_.flush();
                return *verdict;
            }
            commit(verdict->gvt);
            optimism_.observe(tally().events_committed, tally().events_rolled_back);
            backoff.reset();
            reported = false;
        }
        receive();
        const std::size_t ran = run_batch();
        mailbox_.flush();
        unreported += ran;
        if (!reported && (ran == 0 || optimism_.report_due(unreported, event_nanoseconds(), uncommitted_bytes()))) {
            report();
            reported = true;
            unreported = 0;
        }
        if (relay_ != nullptr) relay_->pump();
        ran == 0 ? backoff.wait() : backoff.reset();
    }
}

void Worker::come_to_rest(const Key& gvt) {
    receive();
    commit(gvt);
    blocked_ = nullptr;
    mailbox_.take_earliest_sent();
}

void Worker::receive() {
    const auto unblock = [this](const Key& key) {
        if (blocked_ != nullptr && key <= blocked_->key) blocked_ = nullptr;
    };
    mailbox_.receive(
        [&](const Key& key, const Content& content) {
            unblock(key);
            return accept(key, content);
        },
        [&](Event* event) {
            unblock(event->key);
            cancel(event);
        });
}

std::size_t Worker::run_batch() {
    constexpr std::uint64_t batches_per_timing = 16;
    const bool timed = batches_ % batches_per_timing == 0;
    const auto start = timed ? std::chrono::steady_clock::now() : std::chrono::steady_clock::time_point{};
    const std::size_t batch = optimism_.batch(event_nanoseconds());
    std::size_t ran = 0;
    const Event* abandoned = guarded([&] {
        for (; ran < batch; ++ran) {
            Event* event = pending_.peek();
            if (event == nullptr || must_wait(*event)) return;
            if (optimism_.is_full(uncommitted(), uncommitted_bytes()) && !make_room_for(*event)) return;
            pending_.pop();
            prefetch(pending_);
            execute(event);
        }
    });
    if (abandoned != nullptr) blocked_ = abandoned;
    if (ran == 0) return 0;
    ++batches_;
    if (timed)
        observe_event_cost(std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count() /
                           static_cast<double>(ran));
    return ran;
}

// The event that holds GVT back always gets its turn: either it is a straggler, or the steps before it soon commit.
bool Worker::make_room_for(const Event& event) {
    if (!has_step_after(event.key)) return false;
    if (Optimism::is_overfull(uncommitted(), uncommitted_bytes())) {
        undo_from(event.key);
        pending_.peek();  // The same event, but it may have moved.
    }
    return true;
}

void Worker::report() {
    const Event* next = pending_.peek();
    const Key earliest_sent = mailbox_.take_earliest_sent();
    const bool next_is_earliest = next != nullptr && next->key <= earliest_sent;
    board_.post(index_, ++round_,
                {.earliest = next_is_earliest ? next->key : earliest_sent,
                 .blocked = next_is_earliest && must_wait(*next),
                 .pause = stop_from_outside.load(std::memory_order_relaxed),
                 .last_vote = last_vote()});
    if (number_ == 0) count_gvt_round();
}

[[gnu::flatten]] void Worker::post(LpId receiver, double time, Content content) {
    if (replaying()) return;
    const std::uint32_t worker = block_.contains(index_of(receiver)) ? number_ : binding_.worker_of(receiver);
    note(worker == number_ ? Effect(accept(key_for(receiver, time), content))
                           : Effect(mailbox_.send(worker, key_for(receiver, time), content)),
         sizeof(Event) + content.size);
}

}  // namespace tidemark::kernel
