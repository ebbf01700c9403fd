// What the plugin has noted in the loaded program: its variables, and which functions are instrumented.
#pragma once

#include <unordered_set>
#include <vector>

#include "kernel/base/change.h"
#include "kernel/program/declarations.h"

namespace tidemark::kernel {

// Memory that has one name in --stats.
struct Area {
    Extent extent;
    const char* name;
    bool is_static = false;
};

class Symbols {
public:
    Symbols();

    bool is_instrumented(const void* function) const;
    // Null if it is in none.
    const Area* variable_at(Address address) const;
    // The segment of the program or of a library that holds this address, or an empty extent.
    Extent segment_at(Address address) const;
    bool is_read_only(Address address) const;
    bool is_code(Address address) const;
    bool is_in_library(Address address) const { return !program_.contains(address); }
    bool is_in_standard_library(Address address) const { return standard_library_.contains(address); }
    const Declarations& declarations() const { return declarations_; }

private:
    void add(const contract::Table& table);

    std::vector<Area> variables_;  // by address
    std::unordered_set<Address> functions_;
    // These four are by address too.
    std::vector<Extent> rewritten_;  // functions of instrumented assembly
    std::vector<Extent> segments_;
    std::vector<Extent> read_only_;
    std::vector<Extent> code_;
    Extent program_;
    Extent standard_library_;
    Declarations declarations_;
};

}  // namespace tidemark::kernel
