// Makes the source of a random model from a seed. The model is well defined, and does not depend on addresses.
#pragma once

#include <cstdint>

#include "grammar.h"

namespace tidemark::test::generated {

struct Model {
    std::uint64_t seed;
    std::string topics;  // their names, with "+passing" where values pass between an LP and shared memory
    std::string source;  // defines `int run_SEED(void)`, and every name at file scope ends in _SEED
};

Model generate(std::uint64_t seed, Language language);

}  // namespace tidemark::test::generated
