// What each shared variable has cost a run.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace tidemark::kernel {

struct VariableCost {
    std::string name;
    std::uint64_t rollbacks = 0;
    std::uint64_t runs_alone = 0;
};

// By the address of the name, because two static variables can have the same.
VariableCost& cost_of(const char* name);
// The variables that cost the present or the last run most, costliest first. It forgets them.
std::vector<VariableCost> take_costliest_variables();

}  // namespace tidemark::kernel
