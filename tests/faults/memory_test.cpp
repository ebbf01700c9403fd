// --memory-limit.
#include "ledger.h"

namespace tidemark::test {
namespace {

constexpr std::size_t mebibyte = 1 << 20;

Command within(const Command& model, const std::string& limit) { return model.with("TIDEMARK_MEMORY_LIMIT", limit); }

// The model stops at its end, so that its peak can be read.
std::pair<Outcome, std::size_t> run_and_measure(const Command& model) {
    Process process(model.with("LEDGER_LINGER", "1"));
    EXPECT_TRUE(eventually([&] { return exists(process.folder() / "over") || process.ended(); }));
    const std::size_t peak = process.ended() ? 0 : peak_memory(process.id());
    fs::remove(process.folder() / "over");
    return {finish(process), peak};
}

TEST(MemoryLimit, KeepsEverySchedulerFromDoublingALargeState) {
    const Command model = ledger("6", "state", 3 * mebibyte);  // 96 MiB in all
    const Outcome expected = run(within(model.sequential(), "128M"));
    ASSERT_EQ(expected.status, 0);
    EXPECT_GT(run_and_measure(model.on_threads(2)).second, 180 * mebibyte);
    for (const std::string scheduler : {"bound", "shared", "auto"}) {
        const auto [outcome, peak] =
            run_and_measure(within(model.on_threads(2).with("TIDEMARK_SCHEDULER", scheduler), "150M"));
        EXPECT_TRUE(same(expected, outcome)) << scheduler;
        EXPECT_LT(peak, 160 * mebibyte) << scheduler;
    }
}

TEST(MemoryLimit, GivesWhatSpeculationHeldToAModelThatGrows) {
    const Command model = ledger("200", "growing", 12'000);  // to about 75 MiB
    const Outcome expected = run(model.sequential());
    const auto [outcome, peak] = run_and_measure(within(model.on_threads(2), "110M"));
    EXPECT_TRUE(same_despite_rollbacks(expected, outcome));
    EXPECT_GT(outcome.stats.at("events_on_one_thread"), 0);
    EXPECT_LT(peak, 125 * mebibyte);
    EXPECT_TRUE(same(expected, run(on_ranks(within(model, "110M"), 2))));
}

TEST(MemoryLimit, ThatOnlyTheEngineIsPastFailsNothing) {
    const Outcome expected = run(within(ledger("300").sequential(), "1M"));
    ASSERT_EQ(expected.status, 0);
    EXPECT_TRUE(same(expected, run(within(ledger("300").on_threads(4), "1 MiB"))));
}

TEST(MemoryLimit, FailsInEveryModeIfTheSequentialRunDoesNotFit) {
    const Command model = ledger(for_ever, "growing", 12'000);
    for (const Command& mode : {model.sequential(), model.on_threads(1), model.on_threads(2)}) {
        const Outcome outcome = run(within(mode, "32m"));
        EXPECT_TRUE(refused(outcome, 1, {"--memory-limit of 32 MiB"}));
        EXPECT_TRUE(is_prefix(outcome, model));
    }
}

TEST(MemoryLimit, ThatIsNoSizeIsRefused) {
    for (const std::string text : {"0", "-1G", "much", "5X", "1e30"})
        EXPECT_TRUE(refused(run(within(ledger("1"), text)), 2, {"TIDEMARK_MEMORY_LIMIT", "such as"})) << text;
}

}  // namespace
}  // namespace tidemark::test
