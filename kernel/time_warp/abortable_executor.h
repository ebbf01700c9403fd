// An executor whose handlers may be abandoned half way, because they did something that only an event which is certain
// to stand may do.
#pragma once

#include <tidemark/output.h>

#include <csetjmp>

#include "common/uninterrupted.h"
#include "kernel/execution/allocation.h"
#include "kernel/execution/executor.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/globals/speculative_accessor.h"
#include "kernel/lp/extras.h"

namespace tidemark::kernel {

class AbortableExecutor : public Executor {
public:
    using Executor::Executor;

    void require_alone(const char* reason) final {
        alone_because_ = reason;
        running_heap = nullptr;  // so that a Watchdog does not jump as well
        siglongjmp(abandoned_, 1);
    }

protected:
    // Calls `work`, which may run handlers. Returns false if one was abandoned, and the caller must then `leave` it.
    template <class Work>
    [[gnu::noinline]] bool completes(Work&& work) {
        if (sigsetjmp(abandoned_, 0) == 0) {
            try {
                work();
                return true;
            } catch (...) {
                if (running() == nullptr) throw;
                alone_because_ = "an exception";
                running_heap = nullptr;
            }
        }
        after_abandoning();
        return false;
    }

    void enter(const Event& event, Lp& lp, tidemark_mode mode) {
        tidemark_begin_event(index_of(event.key.receiver), event.key.time, event.key.depth, mode);
        Visit::begin(*this, event.key, lp, event.type);
        running_heap = &lp.state.heap;
    }
    static tidemark_event_output leave() {
        running_heap = nullptr;
        Visit::end();
        return tidemark_end_event();
    }

    // The action of the running event, for the ActionQueue. Null if the event has been committed before.
    Action::Held make_action(ActionFunction function, std::span<const std::byte> data) {
        const Attempt now = attempt();
        Key& first = with_memory([this]() -> Key& { return Extras::of(state().heap).first_with_action; });
        if (first.time != now.event->key.time || first.depth != now.event->key.depth) first = now.event->key;
        if (now.is_replay || now.repeats) return nullptr;
        if (!SharedMemory::current().can_watch(function)) require_alone("an action that is not instrumented");
        for (std::size_t at = 0; at + word_size <= data.size(); at += word_size) {
            if (Region::contains(bytes_at(word_at(address_of(&data[at])))))
                require_alone("an action with a pointer into an LP");
        }
        const Uninterrupted whole;
        return Action::make(now.event->key, function, data);
    }
    // What an action prints comes after all of its LP's output at that time and depth, so no event may add to that.
    void check_output_after_actions(const Key& key, const Lp& lp) {
        const Extras* extras = Extras::find(lp.state.heap);
        if (extras == nullptr) return;
        const Key& first = extras->first_with_action;
        if (first.time == key.time && first.depth == key.depth && first != key)
            require_alone("output after an action of the same LP and time");
    }

    SpeculativeAccessor& accessor() { return accessor_; }
    ChangeTracker& changes() { return accessor_.changes(); }

    // Why the last handler was abandoned.
    const char* alone_because() const { return alone_because_; }

    static constexpr char changed_format[] =
        "a change to the format of std::cout, cerr or clog, or an unfinished strtok";

private:
    const char* alone_because_ = nullptr;
    sigjmp_buf abandoned_{};
    SpeculativeAccessor accessor_;
};

}  // namespace tidemark::kernel
