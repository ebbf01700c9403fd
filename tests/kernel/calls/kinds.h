// The frame of a model whose argument names what its handler does, or is "list".
#pragma once

#define HOP_LOOKAHEAD 0.25

#include <cstdint>
#include <map>
#include <string>

#include "../../programs/hops.h"

inline void show(Hopper* lp, std::uint64_t value) { std::printf("%u %lx\n", lp->me, lp->dice ^= value << 1); }
inline void show(Hopper* lp, const std::string& text) { std::printf("%u %s\n", lp->me, text.c_str()); }
// True for a few events of a run, so that most of it stays speculative.
inline bool seldom(Hopper* lp) { return lp->events > 300 && below(&lp->dice, 400) == 0; }

template <class State>
State& own(Hopper* lp) {
    if (lp->own == nullptr) lp->own = new State();
    return *static_cast<State*>(lp->own);
}

using Kinds = std::map<std::string, void (*)(Hopper*)>;

inline int run_kind(const Kinds& kinds, const char* name) {
    if (kinds.count(name) != 0) return run_hops(kinds.at(name), 1500);
    for (const auto& kind : kinds) std::puts(kind.first.c_str());
    return 0;
}
