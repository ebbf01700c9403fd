// A model as the kernel sees it, whichever interface it was written for, and the LPs of one run of it.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string>

#include "kernel/base/gauges.h"
#include "kernel/base/stop.h"
#include "kernel/lp/lp.h"
#include "kernel/lp/state_saving.h"
#include "kernel/memory/memory_limit.h"
#include "kernel/memory/pages.h"
#include "kernel/partition/profile.h"

namespace tidemark::kernel {

// Where an LP has state that is not in its heap, as an object that `main` made is. Some places may be null.
struct alignas(32) OutsideState {
    static constexpr std::size_t most = 4;

    std::array<const void*, most> places{};
};

struct Model {
    // These two have the shape of ROOT-Sim 3's, so that a C model is called with nothing in between.
    void (*handle)(std::uint64_t lp, double now, unsigned type, const void* payload, unsigned size,
                   void* state) = nullptr;
    bool (*can_end)(std::uint64_t lp, const void* state) = nullptr;  // null: never

    // The functions of the model's own that its events enter. It speculates only if they are instrumented.
    std::vector<const void*> entries{};
    // The same for initialisation and finalisation, which other ranks may run.
    std::vector<const void*> pass_entries{};

    std::function<void(LpId)> initialise;
    std::function<void(LpId, double now, void* state)> finalise;
    std::function<std::string(unsigned type)> name_of = [](unsigned type) { return std::to_string(type); };

    // If set, it is called for every LP in turn at each of the RoundTimes. The run ends when all say yes in one round.
    std::function<bool(LpId, void* state)> round{};
    double round_period = 0;  // 0: times that suit any time scale

    // Empty, or for each LP. That memory is prefetched, and adopted from the start. A wrong guess only costs time.
    std::span<const OutsideState> outside_state{};

    // The model's own answer to which of `parts` threads runs an LP.
    std::function<unsigned(unsigned lp, unsigned parts)> partition{};
};

inline constexpr double no_end = std::numeric_limits<double>::max();

struct RunParameters {
    std::uint32_t lps;
    double end;  // No event runs at or past this time.
    std::uint64_t seed;
    double lookahead;          // An event sends to another LP at least this far ahead.
    unsigned speculation = 1;  // the shared scheduler's level
    MemoryBudget memory_budget{};
    long double ticks_per_second = 0;  // 0: times need not be whole
    double warm_up = 0;
    bool may_be_extended = false;  // It may be resumed with a later end time.

    // Events at or past this time are dropped when they are sent.
    double kept_until() const { return may_be_extended ? no_end : end; }
};

class World : public RunParameters {
public:
    World(Model its_model, const RunParameters& terms, Profile* its_profile)
        : RunParameters(terms),
          model(std::move(its_model)),
          profile(its_profile),
          pages_(lps * (sizeof(Lp) + sizeof(std::uint32_t) + sizeof(SavingCosts))) {}

    Lp& operator[](LpId lp) const { return reinterpret_cast<Lp*>(pages_.data())[index_of(lp)]; }
    // Nothing if it is no LP's.
    std::optional<LpId> owner_of(const Heap& heap) const {
        const std::size_t index = (address_of(&heap) - address_of(pages_.data())) / sizeof(Lp);
        return index < lps ? std::optional(LpId{static_cast<std::uint32_t>(index)}) : std::nullopt;
    }
    // These two are for whoever may change the LP.
    std::uint32_t& rollbacks_of(LpId lp) const {
        return reinterpret_cast<std::uint32_t*>(pages_.data() + lps * sizeof(Lp))[index_of(lp)];
    }
    SavingCosts& saving_costs_of(LpId lp) const {
        return reinterpret_cast<SavingCosts*>(pages_.data() + lps * (sizeof(Lp) + sizeof(std::uint32_t)))[index_of(lp)];
    }
    Gauges& gauges() const { return *gauges_; }
    MemoryLimit& memory() const { return *memory_; }

    // These two surround a save, during which the process has one thread.
    void stop_watching_memory() { memory_ = std::make_unique<MemoryLimit>(MemoryBudget{}); }
    void go_on_with(const RunParameters& terms) {
        static_cast<RunParameters&>(*this) = terms;
        gauges_ = std::make_unique<Gauges>();
        memory_ = std::make_unique<MemoryLimit>(memory_budget);
    }

    const Model model;
    Profile* const profile;  // Null unless one is wanted. Each Executor adds to it when it ends.

private:
    Pages pages_;
    std::unique_ptr<Gauges> gauges_ = std::make_unique<Gauges>();
    std::unique_ptr<MemoryLimit> memory_ = std::make_unique<MemoryLimit>(memory_budget);
};

struct LpRollbacks {
    LpId lp;
    std::uint32_t rollbacks;
};

// The few LPs that went back most often, the worst first.
inline std::vector<LpRollbacks> most_rolled_back(const World& world) {
    constexpr std::size_t few = 10;
    std::vector<LpRollbacks> worst;
    for (std::uint32_t index = 0; index < world.lps; ++index) {
        const LpRollbacks next{LpId{index}, world.rollbacks_of(LpId{index})};
        if (next.rollbacks <= (worst.size() == few ? worst.back().rollbacks : 0)) continue;
        worst.insert(std::ranges::upper_bound(worst, next.rollbacks, std::greater(), &LpRollbacks::rollbacks), next);
        worst.resize(std::min(worst.size(), few));
    }
    return worst;
}

}  // namespace tidemark::kernel
