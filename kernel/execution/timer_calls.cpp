// The members of Executor that set, change and run timers.
#include "kernel/execution/executor.h"
#include "kernel/lp/extras.h"

namespace tidemark::kernel {

[[gnu::flatten]] TimerId Executor::set_timer(double time, Content content, Priority priority) {
    if (!(time >= now_.time) || content.size > max_payload_size || vets_every_send_) [[unlikely]] {
        if (!vet_send(index_of(now_.receiver), time, content)) return {};
    }
    probe(content);
    if (content.size > Timers::Held::most_inline) count_allocated(content.size);
    return with_memory([&] {
        Heap& heap = lp_->state.heap;
        Timers*& timers = Extras::of(heap).timers;
        if (timers == nullptr) timers = static_cast<Timers*>(allocate_zeroed(heap, sizeof(Timers)));
        const Tiebreak rest = next_tiebreak(time, priority);
        const std::uint32_t slot = timers->add(heap, {time, rest.depth, 0, rest.count}, rest.count, content);
        if (!now_.is_timer) plan_wake_up(*timers);
        return TimerId{rest.count, slot, now_.receiver};
    });
}

Timers* Executor::timers_with(TimerId timer) {
    if (timer.serial == 0) return nullptr;
    if (in_action()) fail("it used a timer, which only a handler may do");
    if (timer.lp != now_.receiver) fail("it used a timer that LP " + std::to_string(index_of(timer.lp)) + " had set");
    const Extras* extras = Extras::find(lp_->state.heap);
    Timers* timers = extras != nullptr ? extras->timers : nullptr;
    return timers != nullptr && timers->find(timer.slot, timer.serial) != nullptr ? timers : nullptr;
}

bool Executor::cancel_timer(TimerId timer) {
    Timers* timers = timers_with(timer);
    if (timers != nullptr) timers->cancel(lp_->state.heap, timer.slot);
    return timers != nullptr;
}

// Among those of one time, it then counts as set just now.
bool Executor::move_timer(TimerId timer, double time) {
    Timers* timers = timers_with(timer);
    if (timers == nullptr || !vet_send(index_of(now_.receiver), time, {})) return false;
    const Tiebreak rest = next_tiebreak(time, Priority::in(timer.serial));
    timers->move({time, rest.depth, timer.slot, rest.count});
    plan_wake_up(*timers);
    return true;
}

double Executor::time_of(TimerId timer) {
    const Timers* timers = timers_with(timer);
    return timers != nullptr ? timers->find(timer.slot, timer.serial)->time : -1;
}

// While a timer runs, this waits for the end of its handler, by when the first timer may have changed several times.
[[gnu::noinline]] void Executor::plan_wake_up(Timers& timers) {
    if (now_.is_timer) return;
    const Timers::Due* due = with_memory([&] { return timers.plan_wake_up(lp_->state.heap, now_.time, kept_until_); });
    if (due != nullptr) post_any(now_.receiver, due->time, {due->depth, timer_sender, due->count}, {});
}

bool Executor::wake_up() {
    Timers& timers = *Extras::find(lp_->state.heap)->timers;
    woke_in_vain_ = !timers.wake();
    if (!woke_in_vain_) run_first(timers);
    plan_wake_up(timers);
    return !woke_in_vain_;
}

}  // namespace tidemark::kernel
