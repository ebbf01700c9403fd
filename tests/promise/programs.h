// The models that these tests run.
#pragma once

#include "support/outcome.h"
#include "support/program.h"

namespace tidemark::test {

// `engine` is "" or "-yardstick". The benchmark's PHOLD, with a third of its events printing.
inline Command phold(const std::string& engine, unsigned threads, const std::string& end = "200") {
    return {{built("bench/phold" + engine), std::to_string(threads), "256", end, "0.35", "0"}};
}

inline std::string name_of(const testing::TestParamInfo<const char*>& info) { return info.param; }

}  // namespace tidemark::test
