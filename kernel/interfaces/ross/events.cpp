#include "kernel/interfaces/ross/events.h"

#include <array>
#include <set>

#include "kernel/base/safe_function.h"
#include "kernel/execution/executor.h"
#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/ross/handlers.h"
#include "kernel/interfaces/ross/layout.h"
#include "kernel/interfaces/ross/lp_table.h"

namespace tidemark::ross {
namespace {

using kernel::Executor;

enum Type : unsigned { message_type, pre_run_type };

// One call of a handler, with the events that it has made. They lie on the stack while there is room, where no
// checkpoint copies them. They leave when it returns, because in ROSS a message can still be filled in after its send.
class Call {
public:
    enum class Phase : std::uint8_t { before_events, event, after_events };

    Call(const Slot& slot, Phase phase, double now) : lp_(slot.lp), now_(now), phase_(phase) { current_ = this; }
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;

    // Null outside a handler. `current_` alone cannot tell, because a handler may be left by a jump.
    static Call* running() {
        const Executor* executor = Executor::running();
        return executor == nullptr || executor->in_action() ? nullptr : current_;
    }
    static Call& of(const char* function) {
        Call* call = running();
        if (call == nullptr) refuse("%s was called outside any handler", function);
        return *call;
    }

    double time_of(const tw_lp* lp) const {
        if (phase_ == Phase::after_events) return last_time_of(*lp);
        if (lp != lp_ && phase_ == Phase::event) [[unlikely]] {
            Executor::current().require_alone("tw_now for another LP");
            if (lp->kp != lp_->kp) refuse("it called tw_now for LP %lu, which is in another KP", lp->gid);
        }
        return now_;
    }

    tw_event* make(tw_lpid gid, double delay, const tw_lp* sender, int priority) {
        if (sender != lp_) refuse("it made an event in the name of another LP");
        if (delay < 0) refuse("it made an event with a delay of %g, which is into the past", delay);
        unsent_ = new (allocate()) tw_event{gid, now_ + delay, unsent_, priority};
        std::memset(tw_event_data(unsent_), 0, layout.message_size);
        return unsent_;
    }

    void send(tw_event* event) {
        tw_event** link = &unsent_;
        while (*link != nullptr && *link != event) link = &(*link)->tidemark_next;
        if (*link == nullptr) refuse("it sent an event twice, or one that this handler did not make");
        *link = std::exchange(event->tidemark_next, nullptr);
        *std::exchange(after_sent_, &event->tidemark_next) = event;
    }

    // The handler gets a copy of its message, because it may write to it and the event may have to run again.
    void run_event(Slot& slot, const void* payload, unsigned size) {
        auto* event = static_cast<tw_event*>(allocate());
        kernel::copy_payload(tw_event_data(event), {message_type, size, payload});
        call_event(slot, now_, tw_event_data(event));
        release(event);
    }

    // A custom mapping is then asked only for ids.
    bool is_finishing() const { return is_finishing_; }

    void finish() {
        if (unsent_ != nullptr) refuse("it made an event with tw_event_new, and returned without sending it");
        Executor& executor = Executor::current();
        const auto size = static_cast<std::uint32_t>(layout.message_size);
        is_finishing_ = true;
        while (sent_ != nullptr) {
            tw_event* event = std::exchange(sent_, sent_->tidemark_next);
            // ROSS does not look at the receiver of an event that will never run.
            const tw_lpid id = event->recv_ts >= layout.end ? index_of(executor.self()) : id_of(event->dest_lpid);
            executor.send(id, event->recv_ts, {message_type, size, tw_event_data(event)},
                          kernel::Priority(event->tidemark_priority));
            release(event);
        }
    }

private:
    void* allocate() {
        const std::size_t size = (2 * sizeof(tw_event) + layout.message_size - 1) / sizeof(tw_event) * sizeof(tw_event);
        if (size <= room_.size() - used_) return room_.data() + std::exchange(used_, used_ + size);
        void* block = std::malloc(size);
        if (block == nullptr) refuse("out of memory");
        return block;
    }
    void release(tw_event* event) const {
        if (kernel::address_of(event) - kernel::address_of(room_.data()) >= room_.size()) std::free(event);
    }

    static inline constinit thread_local Call* current_ = nullptr;

    const tw_lp* lp_;
    double now_;
    Phase phase_;
    bool is_finishing_ = false;
    tw_event* unsent_ = nullptr;  // newest first
    tw_event* sent_ = nullptr;    // oldest first
    tw_event** after_sent_ = &sent_;
    std::size_t used_ = 0;
    alignas(tw_event) std::array<std::byte, 8192> room_;
};

void handle(std::uint64_t /*lp*/, double now, unsigned type, const void* payload, unsigned size, void* state) {
    Slot& slot = *static_cast<Slot*>(state);
    Call call(slot, type == message_type ? Call::Phase::event : Call::Phase::before_events, now);
    type == message_type ? call.run_event(slot, payload, size) : call_pre_run(slot);
    call.finish();
}

// A pre-run handler is an event, with a priority that puts it before all of the model's.
void initialise(kernel::LpId lp) {
    Executor& executor = Executor::current();
    Slot* slot = make_slot(index_of(lp));
    executor.state().model = slot;
    Call call(*slot, Call::Phase::before_events, 0);
    const bool has_pre_run = call_init(*slot);
    call.finish();
    if (has_pre_run)
        executor.send(index_of(lp), 0, {pre_run_type, 0, nullptr}, kernel::Priority(kernel::highest_priority));
}

bool after_last_event(kernel::LpId /*lp*/, void* slot) {
    leave_last_time(*static_cast<const Slot*>(slot));
    return false;
}

// The state stays, because `main` may read it after the run.
void finalise(kernel::LpId /*lp*/, double now, void* state) {
    const Slot& slot = *static_cast<const Slot*>(state);
    Call call(slot, Call::Phase::after_events, now);
    call_final(slot);
    call.finish();
}

}  // namespace

kernel::Model kernel_model() {
    std::set<const void*> entries{reinterpret_cast<const void*>(call_event)};
    for (const tw_lp* lp : std::span(layout.lps, layout.lp_count))
        entries.insert(reinterpret_cast<const void*>(lp->type->event));
    prepare_lp_table();
    make_room_for_last_times();
    kernel::Model model;
    model.handle = handle;
    model.entries.assign(entries.begin(), entries.end());
    model.initialise = initialise;
    model.finalise = finalise;
    model.name_of = [](unsigned type) { return type == message_type ? "message" : "pre-run"; };
    model.round = after_last_event;
    model.round_period = std::min(layout.end, kernel::no_end);
    return model;
}

}  // namespace tidemark::ross

using tidemark::ross::Call;

TIDEMARK_SAFE_FUNCTION tw_lp** tidemark_ross_lps() {
    using tidemark::ross::layout;
    const Call* call = Call::running();
    return !layout.has_begun || (call != nullptr && call->is_finishing()) ? layout.lps : tidemark::ross::own_lps();
}

TIDEMARK_SAFE_FUNCTION tw_stime tw_now(const tw_lp* lp) {
    const Call* call = Call::running();
    if (call != nullptr) return call->time_of(lp);
    if (const auto* executor = tidemark::kernel::Executor::running(); executor != nullptr) return executor->now();
    return tidemark::ross::layout.has_begun ? tidemark::ross::last_time_of(*lp) : 0;
}

TIDEMARK_SAFE_FUNCTION tw_event* tw_event_new(tw_lpid gid, tw_stime delay, tw_lp* sender) {
    return Call::of("tw_event_new").make(gid, delay, sender, 0);
}

TIDEMARK_SAFE_FUNCTION tw_event* tw_event_new_user_prio(tw_lpid gid, tw_stime delay, tw_lp* sender, tw_stime priority) {
    if (!(priority >= 0 && priority <= 1))
        tidemark::kernel::refuse("it gave an event the priority %g; priorities go from 0 to 1", priority);
    const double steps = std::ceil((1 - priority) * (tidemark::kernel::highest_priority - 1));
    return Call::of("tw_event_new_user_prio").make(gid, delay, sender, static_cast<int>(steps));
}

TIDEMARK_SAFE_FUNCTION void tw_event_send(tw_event* event) { Call::of("tw_event_send").send(event); }
