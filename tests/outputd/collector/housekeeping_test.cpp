// Limits, removal, and what keeps collectors and runs out of each other's way.
#include <csignal>

#include "fixture.h"
#include "outputd/batches/compression.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using Housekeeping = CollectorTest;

TEST_F(Housekeeping, AFullCollectorKeepsAllAndGoesOnOnceARunIsRemoved) {
    start_with({"--max-size", "1M"});
    const std::string old(700'000, 'o'), text(900'000, 'n');
    send_whole_run(route("old"), old);
    link::Uplink& uplink = sender(route("new"));
    for (std::size_t at = 0; at < text.size(); at += 1000) uplink.add(*line(text.substr(at, 1000)));
    uplink.finish({});
    uplink.set_patience(std::chrono::hours(1));
    ASSERT_TRUE(until([&] { return uplink.delivered() || uplink.trouble().find("--max-size") != npos; }));
    ASSERT_FALSE(uplink.delivered());
    sender(route("third")).finish({});
    EXPECT_THAT(refusal(), HasSubstr("it is full"));
    EXPECT_FALSE(fs::exists(runs_ / "third"));
    EXPECT_TRUE(stored("old/stdout") == old);
    EXPECT_TRUE(refused(run(reader({"remove", "new"})), 1, {"still running"}));
    EXPECT_TRUE(refused(run(reader({"remove", "absent", "old"})), 1, {"no run 'absent'"}));
    ASSERT_TRUE(all_delivered());
    EXPECT_TRUE(stored("new/stdout") == text);
    EXPECT_EQ(std::distance(fs::directory_iterator(runs_), {}), 1);
}

TEST_F(Housekeeping, OnlyRunsThatEndedLongAgoExpire) {
    start();
    for (const char* name : {"old", "recent"}) send_whole_run(route(name), "text");
    link::Route stretch = route("saved");
    stretch.stretch = {1, 0};
    send_whole_run(stretch, "text", {link::Ending::saved});
    sender(route("unfinished")).add(*line("text"));
    ASSERT_TRUE(all_delivered());
    senders_.clear();
    kill(collector_->id(), SIGTERM);
    ASSERT_EQ(collector_->wait(), 0);
    for (const char* name : {"old", "saved", "unfinished"})
        fs::last_write_time(runs_ / name / ".journal", fs::file_time_type::clock::now() - std::chrono::hours(49));
    start_with({"--max-age", "2d"});
    ASSERT_TRUE(eventually([&] { return !fs::exists(runs_ / "old"); }));
    for (const char* name : {"recent", "saved", "unfinished"}) EXPECT_EQ(run(reader({"tail", name})).out, "text");
    command_.words.back() = "2";
    EXPECT_TRUE(refused(run(command_), 2, {"--max-age", "7d"}));
}

TEST_F(Housekeeping, ASecondCollectorLeavesTheFirstOnesSocketAlone) {
    endpoint_ = "ipc://" + (folder_ / "socket").string();
    command_ = tool({"collect", "--listen", endpoint_, "--dir", runs_});
    start();
    EXPECT_TRUE(refused(run(command_), 1, {"in use"}));
    EXPECT_TRUE(refused(run(tool({"collect", "--listen", endpoint_, "--dir", folder_ / "other"})), 1, {"in use"}));
    send_whole_run(route("run"), "text");
    start();  // The killed one has left its socket.
    EXPECT_EQ(run(reader({"tail", "run"})).out, "text");
}

TEST_F(Housekeeping, ARunWhoseDiskHangsDelaysNoOther) {
    command_ = command_.with("LD_PRELOAD", built("tests/outputd/collector/libfailing-fsync.so"))
                   .with("ASAN_OPTIONS", "verify_asan_link_order=0");
    start();
    link::Uplink& slow = sender(route("slow"));
    slow.add(*line("before "));
    ASSERT_TRUE(all_delivered());
    write_file(runs_ / "slow/hang", "");
    slow.add(*line("after"));
    ASSERT_TRUE(until([&] { return fs::exists(runs_ / "slow/hanging"); }));
    link::Uplink& other = sender(route("other"));
    other.add(*line("text"));
    other.finish({});
    ASSERT_TRUE(until([&] { return other.delivered(); }));
    EXPECT_EQ(run(reader({"tail", "other"})).out, "text");
    EXPECT_EQ(listed("slow")["state"], "running");
    EXPECT_FALSE(slow.delivered());
    fs::remove(runs_ / "slow/hang");
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(stored("slow/stdout"), "before after");
}

TEST_F(Housekeeping, CompressedBatchesAreStoredPlainAndDamagedOnesRefused) {
    start();
    const std::string text(5000, 'x');
    link::EntryWriter writer(true, true);
    writer.add(shm::Kind::output, shm::standard_output, text, 1);
    const std::string entries = writer.take(), shorter = batches::deflated(entries);
    ASSERT_THAT(shorter.size(), testing::AllOf(testing::Gt(0U), testing::Lt(500U)));
    link::Connection connection({endpoint_}, {});
    for (const std::size_t size : {entries.size() - 1, entries.size() + 1, std::size_t{1} << 31, entries.size()}) {
        const link::Batch batch{{"run", {}, 0, 1, {1}, 2}, 0, 0, 0, shorter, static_cast<std::uint32_t>(size)};
        ASSERT_TRUE(eventually([&] { return connection.send(batch); }));
        std::optional<link::Message> answer;
        ASSERT_TRUE(eventually([&] { return (answer = connection.receive()).has_value(); }));
        EXPECT_EQ(answer && std::holds_alternative<link::Ack>(*answer), size == entries.size());
    }
    EXPECT_EQ(stored("run/stdout"), text);
}

}  // namespace
}  // namespace tidemark::test
