// Keeps the model's floating-point environment apart from the engine's, for a model that uses it: its rounding, traps
// and flags. The environment is then like a shared variable that only an event which runs alone may leave changed.
#pragma once

#include <cfenv>

#include "common/processor.h"

namespace tidemark::kernel {

// One for a run, on the main thread. Other ranks see its state in their copy of rank 0's memory.
class FloatingPoint {
public:
    explicit FloatingPoint(bool model_uses_it) { model_uses_it ? guard() : guard_if_trapping(); }
    ~FloatingPoint() {
        if (guarded_) models_.load();
        guarded_ = false;
    }
    FloatingPoint(const FloatingPoint&) = delete;
    FloatingPoint& operator=(const FloatingPoint&) = delete;

    static bool is_guarded() { return guarded_; }
    // A library may have turned traps on. Call it while no event runs.
    static void guard_if_trapping() {
        if (!guarded_ && fegetexcept() > 0) guard();
    }
    static FloatingPointState models() { return models_; }

    // Runs a handler in the model's environment. `on_change` returns only if a change to that may stand.
    template <class Handler, class OnChange>
    static void run(Handler&& handler, OnChange&& on_change) {
        models_.load();
        handler();
        const FloatingPointState left = FloatingPointState::current();
        FloatingPointState::load_default();
        if (left == models_) return;
        on_change();
        models_ = left;
    }

private:
    static void guard() {
        models_ = FloatingPointState::current();
        FloatingPointState::load_default();
        guarded_ = true;
    }

    static inline constinit bool guarded_ = false;
    static inline constinit FloatingPointState models_{};
};

// For the engine's own work inside a handler.
class EngineArithmetic {
public:
    EngineArithmetic() {
        if (!FloatingPoint::is_guarded()) return;
        handlers_ = FloatingPointState::current();
        FloatingPointState::load_default();
    }
    ~EngineArithmetic() {
        if (FloatingPoint::is_guarded()) handlers_.load();
    }
    EngineArithmetic(const EngineArithmetic&) = delete;
    EngineArithmetic& operator=(const EngineArithmetic&) = delete;

private:
    FloatingPointState handlers_;
};

}  // namespace tidemark::kernel
