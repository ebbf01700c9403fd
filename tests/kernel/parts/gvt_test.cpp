#include <gtest/gtest.h>

#include "kernel/gvt/board.h"

namespace tidemark::kernel {
namespace {

using Next = Verdict::Next;

Key at(double time) { return {.time = time}; }

Verdict verdict_of(std::initializer_list<Report> reports) {
    Round round;
    for (const Report& report : reports) round.add(report);
    return round.verdict();
}

TEST(Verdict, IsTheLowestKeyOfAllReports) {
    const Verdict verdict = verdict_of({{at(5)}, {at(3)}, {}});
    EXPECT_EQ(verdict.gvt, at(3));
    EXPECT_EQ(verdict.next, Next::speculate);
}

TEST(Verdict, PausesWhenNoEventIsLeft) { EXPECT_EQ(verdict_of({{}, {}}).next, Next::blocked); }

TEST(Verdict, PausesForABlockedEventOnlyWhenItIsTheEarliest) {
    EXPECT_EQ(verdict_of({{.earliest = at(5), .blocked = true}, {at(3)}}).next, Next::speculate);
    EXPECT_EQ(verdict_of({{.earliest = at(2), .blocked = true}, {at(3)}}).next, Next::blocked);
}

TEST(Verdict, WindsDownForAReluctantWorkerUnlessThePauseIsUrgent) {
    const Report asking{.earliest = at(3), .pause_soon = true};
    const Report ahead{.earliest = at(5), .reluctant = true};
    EXPECT_EQ(verdict_of({asking, ahead}).next, Next::speculate);
    EXPECT_TRUE(verdict_of({asking, ahead}).winding_down);
    EXPECT_FALSE(verdict_of({{at(3)}, ahead}).winding_down);
    EXPECT_EQ(verdict_of({asking, {at(5)}}).next, Next::pause);
    EXPECT_EQ(verdict_of({{.earliest = at(3), .pause = true}, ahead}).next, Next::pause);
}

TEST(Verdict, WindsDownAcrossRanks) {
    Round asking;
    Round ahead;
    Round all;
    asking.add({.earliest = at(3), .pause_soon = true});
    ahead.add({.earliest = at(5), .reluctant = true});
    all.add(asking);
    EXPECT_EQ(all.verdict().next, Next::pause);
    all.add(ahead);
    EXPECT_EQ(all.verdict().next, Next::speculate);
}

TEST(Verdict, EndsJustAfterTheLastVoteOnceThatCannotBeUndone) {
    const Report voted{.earliest = at(9), .last_vote = at(4)};
    EXPECT_EQ(verdict_of({voted, {at(8)}}).next, Next::speculate);
    EXPECT_EQ(verdict_of({voted, {.earliest = at(3), .last_vote = at(1)}}).next, Next::speculate);
    const Verdict verdict = verdict_of({voted, {.earliest = at(8), .last_vote = at(1)}});
    EXPECT_EQ(verdict.next, Next::end_by_vote);
    EXPECT_EQ(verdict.gvt, at(4).successor());
}

TEST(Board, KeepsARoundReadableWhileTheNextIsPosted) {
    Board board(2);
    board.post(0, 1, {at(2)});
    EXPECT_FALSE(board.collect(1));
    board.post(1, 1, {at(1)});
    board.post(1, 2, {at(7)});
    EXPECT_EQ(board.collect(1).value().gvt, at(1));
    EXPECT_FALSE(board.collect(2));
}

}  // namespace
}  // namespace tidemark::kernel
