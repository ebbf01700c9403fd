#include "fixture.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

class Spool : public CollectorTest {
protected:
    std::uintmax_t spooled() const {
        std::uintmax_t bytes = 0;
        std::error_code absent;
        for (const auto& entry : fs::recursive_directory_iterator(spools_, absent)) {
            if (entry.is_regular_file()) bytes += entry.file_size();
        }
        return bytes;
    }
    // Ends the run as its daemon would, and returns the last one's line for the user.
    std::string leave() {
        std::string notice;
        for (link::Uplink& uplink : senders_) {
            uplink.finish({});
            uplink.set_patience({});
        }
        EXPECT_TRUE(until([&] { return std::ranges::all_of(senders_, &link::Uplink::done); }));
        for (link::Uplink& uplink : senders_) notice = uplink.close().value_or("");
        senders_.clear();
        return notice;
    }
};

TEST_F(Spool, FillsToItsLimitThenStopsTheRunAndEmptiesWhenTheCollectorComes) {
    link::Route to = route("run");
    to.spool_limit = 20'000'000;
    link::Uplink& uplink = sender(to);
    std::string expected;
    ASSERT_TRUE(until([&] {
        const std::size_t before = expected.size();
        while (uplink.wants()) {
            const std::string text = std::to_string(expected.size()) + std::string(9000, '.');
            uplink.add(*line(text));
            expected += text;
        }
        return (spooled() > 19'000'000 && expected.size() == before) || expected.size() > 60'000'000;
    }));
    EXPECT_LE(spooled(), to.spool_limit);
    EXPECT_LT(expected.size(), 40'000'000);
    start();
    ASSERT_TRUE(all_delivered());
    EXPECT_TRUE(stored("run/stdout") == expected);
    EXPECT_TRUE(fs::is_empty(spools_));
}

TEST_F(Spool, ThatIsLeftIsDeliveredByTheCommandThatTheRunNames) {
    start();
    const auto steps = random_lines(3, 2, 20'000, 40);
    const link::Route to = route("it's a run");
    const std::array uplinks{&sender(to, 0, 2), &sender(to, 1, 2)};
    for (const Step& step : steps) {
        for (const std::size_t source : {0U, 1U}) give(*uplinks.at(source), source, step);
        if (&step != &steps[5000]) continue;
        ASSERT_TRUE(all_delivered());
        kill_collector();
    }
    const std::string notice = leave();
    EXPECT_THAT(notice, HasSubstr("the collector at " + endpoint_ + " does not answer"));
    fs::copy(spools_, folder_ / "copy", fs::copy_options::recursive);
    start();
    const std::string command = notice.substr(notice.find("tidemark deliver"));
    EXPECT_EQ(run({{"bash", "-c", "PATH=$0; " + command, built("bin")}}).status, 0) << command;
    // The copy holds the other kernel's spool, and this one's for a second time.
    EXPECT_EQ(run(tool({"deliver", folder_ / "copy"})).status, 0);
    EXPECT_TRUE(stored("it's a run/stdout") == all_text(steps));
    EXPECT_EQ(listed("it's a run")["state"], "finished");
    EXPECT_TRUE(fs::is_empty(folder_ / "copy"));
}

TEST_F(Spool, WhoseNameWasTakenMeanwhileIsKeptAndGoesUnderAnother) {
    sender(route("run")).add(*line("late"));
    leave();
    start();
    send_whole_run(route("run"), "early");
    EXPECT_TRUE(refused(run(tool({"deliver", spools_})), 1, {"is taken"}));
    EXPECT_EQ(run(tool({"deliver", "--run", "other", spools_})).status, 0);
    EXPECT_EQ(stored("run/stdout"), "early");
    EXPECT_EQ(stored("other/stdout"), "late");
}

TEST_F(Spool, OfALiveRunIsNotDeliveredButThatOfAKilledOneIs) {
    sender(route("run")).add(*line("committed"));
    ASSERT_TRUE(until([&] { return spooled() > 0; }));
    EXPECT_TRUE(refused(run(tool({"deliver", spools_})), 1, {"in use"}));
    senders_.clear();
    start_with({"--patience", "0"});
    EXPECT_EQ(run(tool({"deliver", spools_})).status, 0);
    EXPECT_EQ(stored("run/stdout"), "committed");
    EXPECT_TRUE(eventually([&] { return listed("run")["state"] == "failed"; }));
}

}  // namespace
}  // namespace tidemark::test
