// An executor whose handlers may be abandoned half way, because they did something that only an event which is certain
// to stand may do.
#pragma once

#include <tidemark/output.h>

#include <csetjmp>

#include "kernel/execution/allocation.h"
#include "kernel/execution/executor.h"
#include "kernel/globals/speculative_accessor.h"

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
