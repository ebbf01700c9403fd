// A model as the kernel sees it, whichever interface it was written for, and the LPs of one run of it.
#pragma once

#include <atomic>
#include <functional>
#include <limits>
#include <string>

#include "kernel/memory/pages.h"
#include "kernel/partition/profile.h"
#include "kernel/state/lp.h"

namespace tidemark::kernel {

struct Model {
    // These two have the shape of ROOT-Sim 3's, so that a C model is called with nothing in between.
    void (*handle)(std::uint64_t lp, double now, unsigned type, const void* payload, unsigned size,
                   void* state) = nullptr;
    bool (*can_end)(std::uint64_t lp, const void* state) = nullptr;  // null: never

    std::function<void(LpId)> initialise;
    std::function<void(LpId, double now, void* state)> finalise;
    std::function<std::string(unsigned type)> name_of = [](unsigned type) { return std::to_string(type); };

    // If set, it is called for every LP in turn at each of the RoundTimes. The run ends when all say yes in one round.
    std::function<bool(LpId, void* state)> round{};
    double round_period = 0;  // 0: times that suit any time scale

    // The model's own answer to which of `parts` threads runs an LP.
    std::function<unsigned(unsigned lp, unsigned parts)> partition{};
};

inline constexpr double no_end = std::numeric_limits<double>::max();

// Set by a thread or signal handler that is not running an event. It publishes nothing.
inline constinit std::atomic<bool> stop_from_outside = false;

struct Terms {
    std::uint32_t lps;
    double end;  // No event runs at or past this time.
    std::uint64_t seed;
    double lookahead;  // An event sends to another LP at least this far ahead.
};

class World : public Terms {
public:
    World(Model its_model, const Terms& terms, Profile* its_profile)
        : Terms(terms), model(std::move(its_model)), profile(its_profile), pages_(lps * sizeof(Lp)) {}

    Lp& operator[](LpId lp) const { return reinterpret_cast<Lp*>(pages_.data())[index_of(lp)]; }

    const Model model;
    Profile* const profile;  // Null unless one is wanted. Each Executor adds to it when it ends.

private:
    Pages pages_;
};

}  // namespace tidemark::kernel
