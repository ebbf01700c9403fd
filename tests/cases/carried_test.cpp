#include "../kernel/saving/stretches.h"
#include "cases.h"

namespace tidemark::test {
namespace {

class ACarriedPointer : public testing::TestWithParam<const char*> {};

// An event that follows one may run alone, so rollbacks are certain only where that is rare.
TEST_P(ACarriedPointer, IsFollowedExactly) {
    const Command often = model("carried", GetParam(), 2);
    const Outcome expected = run_limited(often.sequential());
    for (const Command& way : {often.on_threads(1), often.on_threads(2), often.under("bound").on_threads(3),
                               on_ranks(often, 2), often.with("TIDEMARK_CHECK_ROLLBACK", "1")})
        expect_exact_run(expected, way, false, false);
    expect_sequential_result(model("carried", GetParam(), 100), Speculation::rolls_back);
}

TEST_P(ACarriedPointer, IsFollowedExactlyAfterASave) {
    const Command command = model("carried", GetParam(), 50).under("bound");
    Stretches stretches;
    ASSERT_TRUE(stretches.pause(command.sequential(), 100));
    ASSERT_TRUE(stretches.pause(command.on_threads(2), 200));
    ASSERT_TRUE(stretches.pause(on_ranks(command, 2), 300));
    EXPECT_TRUE(same_despite_rollbacks(run_limited(command.sequential()), stretches.finish(command.on_threads(3))));
}

#ifdef __x86_64__
TEST_P(ACarriedPointer, IsFollowedExactlyWithoutThePlugin) {
    const Command command = model("carried-assembly", GetParam(), 100).under("bound");
    expect_exact_run(run_limited(command.sequential()), command.on_threads(3), true, false);
}
#endif

INSTANTIATE_TEST_SUITE_P(Uses, ACarriedPointer, testing::Values("reads", "writes", "prints", "gives", "keeps"),
                         [](const auto& use) { return use.param; });

TEST(CarriedPointers, ToWhatNeverChangesLeaveTheRunParallel) {
    expect_sequential_result(model("carried", "shares"), Speculation::parallel);
}

TEST(CarriedPointers, ThatOnlyTheirOwnersFollowLeaveTheRunParallel) {
    expect_sequential_result(model("carried", "returns"), Speculation::parallel);
}

}  // namespace
}  // namespace tidemark::test
