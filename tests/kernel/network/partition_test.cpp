#include <sstream>

#include "mpirun.h"

namespace tidemark::test {
namespace {

Command partitioned(const Command& model, const std::string& how) { return model.with("TIDEMARK_PARTITION", how); }

// Not `auto`, whose pauses and trials undo events under any partition.
Command bound_pairs() { return Command{{built("tests/kernel/network/pairs")}}.under("bound"); }

TEST(Partition, NeverChangesTheOutput) {
    const Folder folder;
    const Command model = program("random", {"5"});
    const Outcome expected = run(program("random-yardstick", {"5"}));
    ASSERT_EQ(run(model.with("TIDEMARK_PROFILE", folder / "profile")).status, 0);
    for (const std::string& how : {std::string("round-robin"), "profile:" + (folder / "profile").string()}) {
        EXPECT_TRUE(same_despite_rollbacks(expected, run(partitioned(model, how).on_threads(3)))) << how;
        EXPECT_TRUE(same_despite_rollbacks(expected, run(on_ranks(partitioned(model, how), 2, 2)))) << how;
    }
}

TEST(Profile, CountsTheCommittedEventsInEveryMode) {
    const Command model = program("random", {"3"}).with("TIDEMARK_PROFILE", "profile");
    const Outcome expected = run(model.sequential());
    EXPECT_TRUE(same_despite_rollbacks(expected, run(model.on_threads(3))));
    EXPECT_TRUE(same_despite_rollbacks(expected, run(on_ranks(model, 2, 2))));

    const std::string& text = expected.files.at("profile");
    std::istringstream rows(text.substr(text.find('\n')));
    std::uint64_t events = 0;
    for (std::uint64_t sender = 0, receiver = 0, count = 0; rows >> sender >> receiver >> count;) events += count;
    EXPECT_EQ(events, expected.stats.at("events_committed"));
}

TEST(Profile, KeepsTogetherTheLpsThatTalk) {
    const Folder folder;
    const Command model = bound_pairs();
    ASSERT_EQ(run(model.sequential().with("TIDEMARK_PROFILE", folder / "profile")).status, 0);
    EXPECT_GT(run(partitioned(model, "block").on_threads(2)).stats.at("events_rolled_back"), 0);
    const Outcome guided = run(partitioned(model, "profile:" + (folder / "profile").string()).on_threads(2));
    EXPECT_EQ(guided.stats.at("events_rolled_back"), 0);
    EXPECT_EQ(run(model.on_threads(2)).stats.at("events_rolled_back"), 0) << "with the model's own partition";
}

TEST(Profile, OpensAsWindowsSavesItAndAsVersion1WroteIt) {
    const Folder folder;
    const std::string windows = "tidemark-profile 1 8\r\n0 4 9\r\n\r\n1\t5\t9\r\n2,6,9\r\n3 7 9";
    std::string utf16 = "\xFF\xFE";
    for (const char c : windows) utf16 += {c, '\0'};
    const std::string quoted = "\"Tidemark-Profile\";\"1\";\"8\"\r\"0\";\"4\";\"9\"\r1 5 9\r2 6 9\r3 7 9\r";
    for (const std::string& text : {"\xEF\xBB\xBF" + windows, utf16, quoted}) {
        write_file(folder / "profile", text);
        const Outcome outcome =
            run(partitioned(bound_pairs(), "profile:" + (folder / "profile").string()).on_threads(4));
        ASSERT_EQ(outcome.err, "");
        EXPECT_EQ(outcome.stats.at("events_rolled_back"), 0);
    }
}

TEST(Partition, ThatIsWrongIsNamed) {
    const Folder folder;
    const Command model = Command{{built("tests/kernel/network/pairs")}}.on_threads(2);
    const auto with_profile = [&](const std::string& text) {
        write_file(folder / "profile", text);
        return run(partitioned(model, "profile:" + (folder / "profile").string()));
    };
    EXPECT_TRUE(refused(with_profile("tidemark-profile 1 8\n0 1 5\n0 8 5\n"), 2, {"line 3"}));
    EXPECT_TRUE(refused(with_profile("tidemark-profile 1 8\r\n\r\n0 1\r\n"), 2, {"line 3"}));
    EXPECT_TRUE(refused(run(partitioned(model, "profile:/dev/zero")), 2, {"not a profile"}));
    EXPECT_TRUE(refused(with_profile("tidemark-profile 1 9\n"), 2, {"9 LPs"}));
    EXPECT_TRUE(refused(with_profile("tidemark-profile 2 8\n"), 2, {"version 2"}));
    EXPECT_TRUE(refused(with_profile("something else"), 2, {"not a profile"}));
    EXPECT_TRUE(refused(run(partitioned(model, "profile:missing")), 2, {"missing", "No such file"}));
    EXPECT_TRUE(refused(run(partitioned(model, "best")), 2, {"best", "round-robin"}));
    EXPECT_TRUE(refused(run(partitioned(program("random", {"1"}), "model")), 2, {"no partition of its own"}));
    EXPECT_TRUE(refused(run(model.on_threads(5)), 2, {"LP 0 into part 5"}));
}

}  // namespace
}  // namespace tidemark::test
