// Under strict overcommit, Linux charges every private writable mapping, touched or not. `ulimit -d` counts the same.
#include "../kernel/network/mpirun.h"
#include "kernel/memory/region.h"

namespace tidemark::test {
namespace {

Command committing(unsigned heap_mib, unsigned stack_mib = 0) {
    return Command{{built("tests/systems/committing"), std::to_string(heap_mib), std::to_string(stack_mib)}};
}

int charged_mib(const Outcome& outcome) {
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return std::stoi(outcome.err);
}

// The usual limit, which is also the size of each thread's stack.
Command with_usual_stacks(const Command& command) { return command.in_shell(R"(ulimit -s 8192 && "$@")"); }

TEST(Commit, OfASmallModelIsSmall) {
    for (const char* scheduler : {"bound", "shared"})
        EXPECT_LT(charged_mib(run(with_usual_stacks(committing(0).under(scheduler).on_threads(2)))), 100) << scheduler;
}

TEST(Commit, GrowsWithTheHeapsOfLps) {
    const int charged = charged_mib(run(with_usual_stacks(committing(256).on_threads(1))));
    EXPECT_GT(charged, 256);
    EXPECT_LT(charged, 2 * 256);
}

TEST(Commit, LetsHeapsHaveMostOfALimit) {
    const Outcome outcome = run(with_usual_stacks(committing(256).on_threads(1)).in_shell(R"(ulimit -d 480000; "$@")"));
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(outcome.out, run(committing(256).sequential()).out);
}

TEST(Commit, OfARankIsTheStackThatMainUses) {
    const auto with_large_stacks = [](const Command& command) {
        // Threads would each take as much as a finite limit.
        return command.in_shell(R"(ulimit -s unlimited && "$@")");
    };
    const Command model = committing(0, 20);
    const Outcome outcome = run(with_large_stacks(on_ranks(model.under("bound"), 2)));
    EXPECT_LT(charged_mib(outcome), 200);
    EXPECT_EQ(outcome.out, run(with_large_stacks(model.sequential())).out);
    EXPECT_GT(outcome.stats.at("events_rolled_back"), 0);
}

TEST(AddressSpace, OfAnySizeHasTheSharedRangeBelowItsLibraries) {
    for (const unsigned bits : {39U, 42U, 48U}) {
        const std::uintptr_t space = std::uintptr_t{1} << bits;
        EXPECT_LE(2 * kernel::shared_range_in(space), space / 4) << bits;
        EXPECT_GE(kernel::shared_range_in(space), std::uintptr_t{64} << 30) << bits;
    }
}

}  // namespace
}  // namespace tidemark::test
