// Finds the accesses for which one test can stand: those at fixed distances from one pointer, and loads of variables.
#pragma once

#include "plugin/gcc.h"

namespace tidemark::plugin {

// Some bytes at a fixed distance from an SSA name, or from the address of a variable.
struct Stretch {
    tree base;
    HOST_WIDE_INT begin;
    HOST_WIDE_INT end;

    bool operator==(const Stretch&) const = default;
};

struct Group {
    enum class Kind : char {
        stored,  // through one pointer, and perhaps loaded too. It must all be private.
        loaded,  // through one pointer. None of it may be watched.
        named,   // The same, for several variables.
    };

    Kind kind;
    std::vector<Stretch> stretches;
    std::vector<gimple*> accesses;
    std::vector<gimple*> firsts{};  // those that can be reached with no test since the last call that may undo it
};

// Only groups that save tests.
std::vector<Group> groups_in(function* body);

}  // namespace tidemark::plugin
