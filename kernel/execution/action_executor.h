// Calls actions, on the main thread. To the kernel's interfaces it is an executor that can send nothing.
#pragma once

#include <functional>

#include "common/errno_kept.h"
#include "common/library_scope.h"
#include "kernel/execution/allocation.h"
#include "kernel/execution/executor.h"

namespace tidemark::kernel {

class ActionExecutor final : public Executor {
public:
    explicit ActionExecutor(const World& world) : Executor(world) { set_run_state(RunState::in_action); }

    // While workers run: what brings them to rest just after the running action's event. It is called at most once.
    void set_stopper(std::function<void(const char* reason)> stopper) { stopper_ = std::move(stopper); }
    bool is_alone() const { return !stopper_; }

    // An action cannot be undone, so it waits here for the others instead.
    void require_alone(const char* reason) override {
        if (is_alone()) return;
        const LibraryScope scope;
        const EngineArithmetic arithmetic;
        const ErrnoKept kept;
        std::exchange(stopper_, nullptr)(reason);
    }

    // `after` is called while the action still counts as running.
    template <class After>
    void run(const Key& key, ActionFunction function, std::span<const std::byte> data, After&& after) {
        const HeapSuspended suspended;
        const Visit visit(*this, key, no_lp_, 0);
        mark_stack();
        try {
            in_models_environment([&] { function(data.data(), data.size()); });
        } catch (...) {
            require_alone("an exception");
            throw;
        }
        after();
    }

private:
    void post(LpId /*receiver*/, double /*time*/, Tiebreak /*rest*/, Content /*content*/) override {}

    std::function<void(const char*)> stopper_;
    Lp no_lp_{};  // for the streams of `rand` and its kin
};

}  // namespace tidemark::kernel
