// The base of what a WARPED2 model's LPs change.
#pragma once

#include <memory>
#include <utility>

namespace warped {

// Tidemark calls these once, to bring what the state has allocated into its LP's heap.
struct LPState {
    virtual ~LPState() = default;
    virtual std::unique_ptr<LPState> clone() const = 0;
    virtual void restoreState(LPState& copy) = 0;
};

template <class State>
struct LPStateMixin : LPState {
    std::unique_ptr<LPState> clone() const override {
        return std::unique_ptr<LPState>(new State(*static_cast<const State*>(this)));
    }
    void restoreState(LPState& copy) override { *static_cast<State*>(this) = static_cast<State&&>(copy); }
};

}  // namespace warped

#define WARPED_DEFINE_LP_STATE_STRUCT(Name) struct Name : ::warped::LPStateMixin<Name>
