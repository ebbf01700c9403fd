// Which runs a study is made of: each replication of each combination of the swept values.
#pragma once

#include <cstdint>
#include <string>
#include <tidemark/random.hpp>
#include <vector>

namespace tidemark::kernel {

struct Sweep {
    std::string name;
    std::vector<std::string> values;
};

// The first is the base seed itself. The others are hashed, so that studies with nearby seeds share none. They stay
// below 2^53, which every reader of JSON keeps exactly.
inline std::uint64_t replication_seed(std::uint64_t base, std::uint64_t replication) {
    return replication == 0 ? base : Random(base, ~replication)() >> 11;
}

// Runs are numbered in their sequential order: the last sweep changes faster than the first, and replications fastest.
struct Design {
    static constexpr std::uint64_t most_runs = 10'000'000;

    std::vector<Sweep> sweeps;
    std::uint64_t replications = 1;

    // More than `most_runs` if it has too many.
    std::uint64_t runs() const {
        std::uint64_t count = replications;
        for (const Sweep& sweep : sweeps) count = std::min(count * sweep.values.size(), most_runs + 1);
        return count;
    }
    // One for each sweep.
    std::vector<std::string> values_of(std::uint64_t combination) const {
        std::vector<std::string> values(sweeps.size());
        for (std::size_t at = sweeps.size(); at-- > 0; combination /= sweeps[at].values.size())
            values[at] = sweeps[at].values[combination % sweeps[at].values.size()];
        return values;
    }
};

}  // namespace tidemark::kernel
