// Reading by simulated time.
#include <fmt/format.h>

#include "fixture.h"

namespace tidemark::test {
namespace {

using shm::Kind;

struct TimedLine {
    double time;
    std::string text;
};

std::string within(const std::vector<TimedLine>& lines, double since, double until) {
    std::string text;
    for (const TimedLine& one : lines) text += since <= one.time && one.time < until ? one.text : "";
    return text;
}

class ByTime : public CollectorTest {
protected:
    Command span(double since, double until, const std::string& stream = "stdout",
                 const std::string& name = "run") const {
        return reader({"tail", fmt::format("--since={}", since), fmt::format("--until={}", until), name, stream});
    }
    std::uintmax_t index_size() const {
        return fs::file_size(runs_ / "run/.index") + fs::file_size(runs_ / "run/.index-heads");
    }
};

class ByTimeOfKernels : public ByTime, public testing::WithParamInterface<std::size_t> {};

// The first lines do not show their times, the next round them, and the last have whole ones.
TEST_P(ByTimeOfKernels, IsExactToTheLastBitThoughTheCollectorIsKilled) {
    const std::size_t sources = GetParam();
    const link::Route to = route("run");
    for (std::size_t source = 0; source < sources; ++source) sender(to, source, sources);
    std::mt19937 random(1);
    std::vector<TimedLine> lines;
    double time = -3;
    for (std::uint64_t number = 0; number < 9000; ++number) {
        time += random() % 5 == 0 ? 0 : std::exponential_distribution(100.0)(random);
        if (number >= 6000) time = std::ceil(time);
        lines.push_back(
            {time, number < 3000 ? fmt::format("{}\n", number) : fmt::format("LP {} at {:.3f}\n", number % 7, time)});
        const Step step{random() % sources, 1, false, {Kind::output, 0, lines.back().text, {time, 0, number}}};
        std::size_t source = 0;
        for (link::Uplink& uplink : senders_) give(uplink, source++, step);
        if (number % 4000 != 0) continue;
        start();
        ASSERT_TRUE(all_delivered());
    }
    for (link::Uplink& uplink : senders_) uplink.finish({});
    ASSERT_TRUE(all_delivered());
    for (std::size_t first = 10; first < 8000; first += 900) {
        const double since = lines[first].time, until = lines[first + random() % 1000].time;
        EXPECT_TRUE(run(span(since, until)).out == within(lines, since, until)) << first;
        const double after = std::nextafter(until, HUGE_VAL);
        EXPECT_TRUE(run(span(until, after)).out == within(lines, until, after)) << first;
        if (first == 3610) start();
    }
    EXPECT_TRUE(run(reader({"tail", "--since", "-inf", "run"})).out == stored("run/stdout"));
}

INSTANTIATE_TEST_SUITE_P(Kernels, ByTimeOfKernels, testing::Values(1, 3));

TEST_F(ByTime, FollowsASpanAndCountsLinesWithinIt) {
    start();
    Process follower(reader({"tail", "--follow", "--since", "2", "--until", "4", "run"}));
    link::Uplink& uplink = sender(route("run"));
    for (const double time : {1., 2., 3., shm::no_event, 4., 1., 2.5, 5.}) {
        uplink.add_final(*line(fmt::format("{}\n", time), time));
        ASSERT_TRUE(all_delivered());
        if (time == 3) {
            ASSERT_TRUE(eventually([&] { return follower.out() == "2\n3\n"; }));
        }
    }
    uplink.finish({});
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(follower.wait(), 0);
    EXPECT_EQ(follower.out(), "2\n3\n2.5\n");
    EXPECT_EQ(run(reader({"tail", "-n", "2", "--since", "2", "--until", "4", "run"})).out, "3\n2.5\n");
    EXPECT_EQ(run(reader({"tail", "-n", "+5", "--until", "4", "run"})).out, "2.5\n");
    EXPECT_TRUE(refused(run(reader({"tail", "--since", "noon", "run"})), 2, {"--since", "noon"}));
    EXPECT_TRUE(refused(run(span(2, 1)), 2, {"is after"}));
    EXPECT_TRUE(refused(run(span(1, 2, "absent")), 1, {"no stream"}));
}

TEST_F(ByTime, TheIndexOfLinesThatShowTheirTimeIsSmall) {
    start();
    link::Uplink& uplink = sender(route("run"));
    std::mt19937 random(1);
    double time = 5000;
    for (int number = 0; number < 50'000; ++number) {
        time += std::exponential_distribution(3000.0)(random);
        uplink.add(
            *line(fmt::format("t={:.9f} lp={} from={} events=5000\n", time, random() % 8192, random() % 8192), time));
    }
    uplink.finish({});
    ASSERT_TRUE(all_delivered());
    ASSERT_TRUE(eventually([&] { return fs::file_size(runs_ / "run/.journal") < 1000; }));
    EXPECT_LT(index_size(), fs::file_size(runs_ / "run/stdout") / 20);
}

// Every line of the model's events begins with its time, and no other line does.
std::string lines_within(const std::string& text, double since, double until) {
    std::vector<TimedLine> lines;
    std::istringstream all(text);
    for (std::string one; std::getline(all, one);) {
        if (std::isdigit(one.front()) != 0) lines.push_back({std::stod(one), one + '\n'});
    }
    return within(lines, since, until);
}

TEST_F(ByTime, KnowsWhatEventsWroteThroughPlainStdioAndRefusesWhatItCannotKnow) {
    const Command model{{built("tests/outputd/collector/timed-lines")}};
    const Outcome expected = run(model.sequential());
    start();
    for (const std::string threads : {"1", "2"}) {
        Outcome here = run(model.shuffled("1")
                               .with("TIDEMARK_THREADS", threads)
                               .with("TIDEMARK_FORWARD", endpoint_)
                               .with("TIDEMARK_RUN", threads)
                               .with("TIDEMARK_SPOOL", spools_));
        here.out = stored(threads + "/stdout");
        for (const auto& [name, text] : expected.files) here.files[name] = stored(fs::path(threads) / "files" / name);
        EXPECT_TRUE(threads == "1" ? same(expected, here) : same_despite_rollbacks(expected, here));
        for (const auto& [since, until] : {std::pair(0., 7.5), {20.125, 20.25}, {31., 1e9}}) {
            EXPECT_EQ(run(span(since, until, "stdout", threads)).out, lines_within(expected.out, since, until));
            EXPECT_EQ(run(span(since, until, "stderr", threads)).out, lines_within(expected.err, since, until));
            for (const char* file : {"written", "appended", "reopened"})
                EXPECT_EQ(run(span(since, until, file, threads)).out,
                          lines_within(expected.files.at(file), since, until))
                    << file;
        }
        for (const char* file : {"shared", "streamed", "patched"})
            EXPECT_TRUE(refused(run(span(0, 1, file, threads)), 1, {file, "no index"}));
    }
}

}  // namespace
}  // namespace tidemark::test
