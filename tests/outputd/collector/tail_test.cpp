#include "fixture.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using Tail = CollectorTest;
using Runs = CollectorTest;

TEST_F(Tail, PrintsWhatTheSystemsTailPrints) {
    start();
    const std::vector<std::string> texts{"", "\n\n", "a\nb\nno newline", all_text(random_lines(1, 1, 30'000, 40))};
    for (const std::string& text : texts) {
        const std::string name = std::to_string(text.size());
        send_whole_run(route(name), text);
        for (const std::string lines : {"0", "1", "20000", "+2"}) {
            const Outcome expected = run({{"tail", "-n", lines, runs_ / name / "stdout"}});
            EXPECT_TRUE(same(expected, run(reader({"tail", "-n", lines, name})))) << name << " -n " << lines;
        }
        EXPECT_TRUE(same(run({{"tail", runs_ / name / "stdout"}}), run(reader({"tail", "--follow", name}))));
        EXPECT_TRUE(run(reader({"tail", "-n", "all", name})).out == text);
    }
}

TEST_F(Tail, StartsBeforeTheRunSurvivesARestartAndExitsAtTheEnd) {
    Process tail(reader({"tail", "--follow", "-n", "all", "run"}));
    start();
    const auto steps = random_lines(2, 1, 30'000);
    link::Uplink& uplink = sender(route("run"));
    for (const Step& step : steps) {
        give(uplink, 0, step);
        if (&step != &steps[10'000] && &step != &steps[20'000]) continue;
        const std::size_t shown = tail.out().size();
        ASSERT_TRUE(until([&] { return tail.out().size() > shown; }));
        start();
    }
    uplink.finish({});
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(tail.wait(), 0);
    EXPECT_TRUE(tail.out() == all_text(steps));
}

TEST_F(Tail, FollowsAFileThatAppearsLaterAndIsTruncated) {
    start();
    link::Uplink& uplink = sender(route("run"));
    Process tail(reader({"tail", "-f", "run", "status.txt"}));
    for (const std::string text : {"first\n", "second\n"}) {
        uplink.add(*OwnRecord(shm::Kind::open, 2, "wstatus.txt"));
        uplink.add(*OwnRecord(shm::Kind::output, 2, text));
        ASSERT_TRUE(until([&] { return tail.out().ends_with(text); }));
        uplink.add(*OwnRecord(shm::Kind::close, 2));
    }
    EXPECT_EQ(tail.out(), "first\nsecond\n");
    EXPECT_THAT(tail.err(), HasSubstr("status.txt: file truncated"));
    EXPECT_EQ(run(reader({"tail", "run", "files/status.txt"})).out, "second\n");
}

TEST_F(Tail, ThatIsStuckDoesNotHoldTheRunUp) {
    start();
    const Command slow = reader({"tail", "-f", "-n", "all", "run"})
                             .in_shell("\"$@\" | { dd bs=1 count=1; until [ -e go ]; do sleep .02; done; cat; }");
    Process tail(slow);
    link::Uplink& uplink = sender(route("run"));
    const auto record = line(std::string(10'000, 'x'));
    for (int count = 0; count < 4000; ++count) {
        uplink.add(*record);
        ASSERT_TRUE(count != 100 || until([&] { return !tail.out().empty(); }));
    }
    uplink.finish({});
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(tail.out(), "x");
    write_file(tail.folder() / "go", "");
    EXPECT_EQ(tail.wait(), 0);
    EXPECT_EQ(tail.out().size(), 40'000'000);
}

TEST_F(Tail, NamesWhatIsMissing) {
    start();
    send_whole_run(route("run"), "text");
    EXPECT_TRUE(refused(run(reader({"tail", "other"})), 1, {"no run 'other'"}));
    EXPECT_TRUE(refused(run(reader({"tail", "-f", "run", "log"})), 1, {"no stream 'log'"}));
    EXPECT_TRUE(refused(run(reader({"tail", "-n", "some", "run"})), 2, {"'some'"}));
    EXPECT_TRUE(refused(run(tool({"runs", "--from", "nowhere"})), 2, {"'nowhere' is not an endpoint"}));
}

TEST_F(Runs, ShowsStateGvtAndSizeAlsoAfterARestart) {
    start();
    send_whole_run(route("done"), "12345");
    send_whole_run(route("exited"), "", {3});
    send_whole_run(route("crashed"), "", {1, "kernel 0 was killed"});
    link::Uplink& going = sender(route("going"));
    going.advance({1, {42.5, 0, 0}});
    going.add(*line("abc", 42.5));
    ASSERT_TRUE(all_delivered());
    start();
    EXPECT_EQ(listed("done")["state"], "finished");
    EXPECT_EQ(listed("done")["size"], 5);
    EXPECT_EQ(listed("exited")["status"], 3);
    EXPECT_EQ(listed("going")["gvt"], 42.5);
    const std::string table = run(reader({"runs"})).out;
    EXPECT_THAT(table, testing::ContainsRegex("crashed +failed .* kernel 0 was killed\ndone +finished +- +5 B"));
    EXPECT_THAT(table, testing::ContainsRegex("exited +failed .* exit status 3\ngoing +running +42.5 +3 B"));
}

TEST_F(Runs, ShowsARunWhoseSenderDiedAsFailedAndTailEnds) {
    start_with({"--patience", "0.2"});
    sender(route("run")).add(*line("last words\n"));
    Process tail(reader({"tail", "-f", "run"}));
    ASSERT_TRUE(until([&] { return !tail.out().empty(); }));
    senders_.clear();
    EXPECT_EQ(tail.wait(), 1);
    EXPECT_EQ(tail.out(), "last words\n");
    EXPECT_THAT(tail.err(), HasSubstr("lost contact with kernel 0"));
    EXPECT_EQ(listed("run")["state"], "failed");
}

}  // namespace
}  // namespace tidemark::test
