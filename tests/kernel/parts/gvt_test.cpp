#include <gtest/gtest.h>

#include "kernel/gvt/reduction.h"

namespace tidemark::kernel {
namespace {

using Next = GvtDecision::Next;

Key at(double time) { return {.time = time}; }

GvtDecision decision_of(std::initializer_list<Report> reports) {
    RoundSum round;
    for (const Report& report : reports) round.add(report);
    return round.decision();
}

TEST(GvtDecision, IsTheLowestKeyOfAllReports) {
    const GvtDecision decision = decision_of({{at(5)}, {at(3)}, {}});
    EXPECT_EQ(decision.gvt, at(3));
    EXPECT_EQ(decision.next, Next::speculate);
}

TEST(GvtDecision, PausesWhenNoEventIsLeft) { EXPECT_EQ(decision_of({{}, {}}).next, Next::blocked); }

TEST(GvtDecision, PausesForABlockedEventOnlyWhenItIsTheEarliest) {
    EXPECT_EQ(decision_of({{.earliest = at(5), .blocked = true}, {at(3)}}).next, Next::speculate);
    EXPECT_EQ(decision_of({{.earliest = at(2), .blocked = true}, {at(3)}}).next, Next::blocked);
}

TEST(GvtDecision, DelaysAPauseForAWorkerThatAsksUnlessItIsUrgent) {
    const Report asking{.earliest = at(3), .pause_soon = true};
    const Report ahead{.earliest = at(5), .wants_delay = true};
    EXPECT_EQ(decision_of({asking, ahead}).next, Next::speculate);
    EXPECT_TRUE(decision_of({asking, ahead}).pause_is_delayed);
    EXPECT_FALSE(decision_of({{at(3)}, ahead}).pause_is_delayed);
    EXPECT_EQ(decision_of({asking, {at(5)}}).next, Next::pause);
    EXPECT_EQ(decision_of({{.earliest = at(3), .pause = true}, ahead}).next, Next::pause);
}

TEST(GvtDecision, WindsDownAcrossRanks) {
    RoundSum asking;
    RoundSum ahead;
    RoundSum all;
    asking.add({.earliest = at(3), .pause_soon = true});
    ahead.add({.earliest = at(5), .wants_delay = true});
    all.add(asking);
    EXPECT_EQ(all.decision().next, Next::pause);
    all.add(ahead);
    EXPECT_EQ(all.decision().next, Next::speculate);
}

TEST(GvtDecision, EndsJustAfterTheLastVoteOnceThatCannotBeUndone) {
    const Report voted{.earliest = at(9), .last_vote = at(4)};
    EXPECT_EQ(decision_of({voted, {at(8)}}).next, Next::speculate);
    EXPECT_EQ(decision_of({voted, {.earliest = at(3), .last_vote = at(1)}}).next, Next::speculate);
    const GvtDecision decision = decision_of({voted, {.earliest = at(8), .last_vote = at(1)}});
    EXPECT_EQ(decision.next, Next::end_by_vote);
    EXPECT_EQ(decision.gvt, at(4).successor());
}

TEST(GvtReduction, KeepsARoundReadableWhileTheNextIsPosted) {
    GvtReduction reduction(2);
    reduction.post(0, 1, {at(2)});
    EXPECT_FALSE(reduction.collect(1));
    reduction.post(1, 1, {at(1)});
    reduction.post(1, 2, {at(7)});
    EXPECT_EQ(reduction.collect(1).value().gvt, at(1));
    EXPECT_FALSE(reduction.collect(2));
}

}  // namespace
}  // namespace tidemark::kernel
