#include "support/outcome.h"
#include "support/program.h"

namespace tidemark::test {
namespace {

Command with_toy(const std::string& seed) { return {{built("tests/kernel/schedulers/random-with-toy"), seed}}; }

TEST(Scheduler, ThatOneFileAddsGivesTheSequentialResult) {
    std::uint64_t cancelled = 0;
    for (const char* seed : {"1", "2", "3", "4", "5", "6"}) {
        const Outcome outcome = run(with_toy(seed).under("toy").on_threads(3));
        EXPECT_TRUE(same(run(program("random-yardstick", {seed})), outcome)) << seed;
        cancelled += outcome.stats.at("records_cancelled");
    }
    EXPECT_GT(cancelled, 0);
}

TEST(Scheduler, ThatOneFileAddsIsAmongTheChoices) {
    EXPECT_TRUE(refused(run(with_toy("1").under("other")), 2, {"auto", "toy", "bound"}));
}

}  // namespace
}  // namespace tidemark::test
