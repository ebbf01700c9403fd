// Keeps the fuzzers' targets working. scripts/fuzz runs them under libFuzzer.
#include <gtest/gtest.h>

#include <random>

#include "targets.h"

namespace tidemark::fuzz {
namespace {

TEST(Parsers, AcceptTheirSamplesAndSurviveDamageToThem) {
    std::mt19937_64 random(1);
    for (const auto& [name, target] : targets) {
        unsigned refused = 0;
        for (const std::string& sample : target->samples()) {
            EXPECT_TRUE(target->run(sample)) << name;
            for (unsigned round = 0; round < 100; ++round) {
                std::string damaged = sample.substr(0, round % 4 == 0 ? 1 + random() % sample.size() : sample.size());
                for (unsigned byte = 0; byte <= round % 3; ++byte)
                    damaged[random() % damaged.size()] = static_cast<char>(random());
                refused += target->run(damaged) ? 0 : 1;
            }
        }
        EXPECT_GT(refused, 0) << name;
    }
}

}  // namespace
}  // namespace tidemark::fuzz
