#include <zmq.hpp>

#include "fixture.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using BadInput = CollectorTest;

class Access : public CollectorTest {
protected:
    void SetUp() override {
        for (const char* name : {"collector", "writer", "reader", "unknown"}) link::write_key_files(folder_ / name);
        start_with({"--key", folder_ / "collector.key", "--writers", folder_ / "writer.pub", "--readers",
                    folder_ / "reader.pub"});
    }
    link::Route route_as(const std::string& who, const std::string& name) const {
        link::Route to = route(name);
        to.keys = link::read_client_keys(folder_ / (who + ".key"), folder_ / "collector.pub");
        return to;
    }
    Outcome read_as(const std::string& who, const std::vector<std::string>& words) const {
        return run(reader(words)
                       .with("TIDEMARK_KEY", folder_ / (who + ".key"))
                       .with("TIDEMARK_COLLECTOR_KEY", folder_ / "collector.pub"));
    }
};

TEST_F(Access, ReadingAndWritingAreGrantedApart) {
    send_whole_run(route_as("writer", "run"), "secret");
    EXPECT_EQ(read_as("reader", {"tail", "run"}).out, "secret");
    EXPECT_TRUE(refused(read_as("writer", {"tail", "run"}), 1, {"may not read"}));
    EXPECT_TRUE(refused(read_as("writer", {"runs"}), 1, {"may not read"}));
    sender(route_as("reader", "forged")).finish({});
    EXPECT_THAT(refusal(), HasSubstr("may not write"));
    EXPECT_FALSE(fs::exists(runs_ / "forged"));
    EXPECT_TRUE(refused(read_as("reader", {"remove", "run"}), 1, {"may not write"}));
    EXPECT_EQ(stored("run/stdout"), "secret");
    EXPECT_EQ(read_as("writer", {"remove", "run"}).status, 0);
    EXPECT_FALSE(fs::exists(runs_ / "run"));
}

TEST_F(Access, AnUnknownKeyOrNoneGetsNothingInOrOut) {
    send_whole_run(route_as("writer", "run"), "secret");
    for (const Outcome& outcome : {read_as("unknown", {"tail", "-f", "run"}), run(reader({"tail", "run"}))}) {
        EXPECT_TRUE(refused(outcome, 1, {"key"}));
        EXPECT_EQ(outcome.out, "");
    }
    for (const link::Route& to : {route_as("unknown", "forged"), route("forged")}) {
        sender(to).finish({});
        EXPECT_THAT(refusal(), HasSubstr("key"));
    }
    EXPECT_FALSE(fs::exists(runs_ / "forged"));
}

TEST_F(Access, ARunWhoseKeyIsWithdrawnAndAllowedAgainLosesNothing) {
    link::Uplink& uplink = sender(route_as("writer", "run"));
    uplink.add(*line("before "));
    ASSERT_TRUE(all_delivered());
    fs::rename(folder_ / "writer.pub", folder_ / "withdrawn");
    write_file(folder_ / "writer.pub", "");
    start();
    uplink.add(*line("after"));
    ASSERT_TRUE(until([&] { return uplink.trouble().find("key is not among") != npos; }));
    fs::rename(folder_ / "withdrawn", folder_ / "writer.pub");
    start();
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(stored("run/stdout"), "before after");
}

TEST_F(BadInput, AnAddressThatIsNotLoopbackNeedsKeys) {
    const auto collect = [&](std::vector<std::string> words) {
        words.insert(words.begin(), {"collect", "--listen", "tcp://*:*", "--dir", runs_});
        return run(tool(words), folder_.path());
    };
    EXPECT_TRUE(refused(collect({}), 2, {"not a loopback address"}));
    ASSERT_EQ(run(tool({"keygen", "own"}), folder_.path()).status, 0);
    EXPECT_TRUE(refused(collect({"--key", "own.key"}), 2, {"no key is allowed"}));
    EXPECT_TRUE(refused(collect({"--writers", "own.pub"}), 2, {"need --key"}));
    EXPECT_FALSE(fs::exists(runs_));
}

TEST_F(BadInput, NamesCannotLeaveTheFolder) {
    start();
    const std::string with_zero("a\0b", 3);
    for (const std::string& name : std::vector<std::string>{"..", "../out", folder_ / "out", "", ".x", with_zero}) {
        sender(route(name)).finish({});
        EXPECT_THAT(refusal(), HasSubstr("a run's name")) << name;
    }
    int number = 0;
    for (const std::string& path :
         std::vector<std::string>{"../../../out", "a/../../stdout", "..", "", with_zero, std::string(300, 'n')}) {
        const std::string name = std::to_string(++number);
        link::Uplink& uplink = sender(route(name));
        uplink.add(*line("kept"));
        uplink.add(*OwnRecord(shm::Kind::open, 2, "w" + path));
        uplink.add(*OwnRecord(shm::Kind::output, 2, "escaped"));
        ASSERT_TRUE(all_delivered());
        EXPECT_EQ(listed(name)["state"], "failed") << path;
        EXPECT_EQ(stored(name + "/stdout"), "kept");
    }
    EXPECT_FALSE(fs::exists(folder_ / "out"));
    for (const std::string stream : {"../2/stdout", ".journal", "files/../.journal"}) {
        EXPECT_TRUE(refused(run(reader({"tail", "1", stream})), 1, {"no stream"}));
    }
}

TEST_F(BadInput, MalformedAndOversizedMessagesHarmNoRun) {
    start();
    link::Uplink& uplink = sender(route("good"));
    uplink.add(*line("before "));
    ASSERT_TRUE(all_delivered());
    zmq::context_t context;
    zmq::socket_t socket(context, zmq::socket_type::dealer);
    socket.set(zmq::sockopt::linger, 0);
    socket.set(zmq::sockopt::rcvtimeo, 60'000);
    socket.connect(endpoint_);
    const auto batch = [](std::uint32_t source, std::uint32_t sources, std::string_view entries) {
        return link::encode(link::Batch{{"bad", {}, source, sources, {1}}, 0, 0, 0, entries});
    };
    for (const std::string& bytes : {std::string(), std::string("GET / HTTP/1.1"), batch(0, 1, "junk"), batch(1, 1, ""),
                                     batch(0, ~0U, ""), batch(0, 1, "") + "x", link::encode(link::Ack{})}) {
        socket.send(zmq::buffer(bytes));
        zmq::message_t answer;
        ASSERT_TRUE(socket.recv(answer));
        EXPECT_TRUE(std::holds_alternative<link::Refusal>(link::decode(answer.to_string_view())));
    }
    link::EntryWriter oversized(false);
    while (oversized.size() <= link::max_message_size) oversized.add(shm::Kind::output, {}, "well formed");
    link::Connection connection({endpoint_}, {});
    const std::string entries = oversized.take();
    ASSERT_TRUE(eventually([&] { return connection.send(link::Batch{{"bad", {}, 0, 1, {1}}, 0, 0, 0, entries}); }));
    // The collector hangs up, so the first answer comes over a new connection.
    std::optional<link::Message> answer;
    ASSERT_TRUE(eventually([&] { return connection.send(link::List{}), (answer = connection.receive()).has_value(); }));
    EXPECT_TRUE(answer && std::holds_alternative<link::Listing>(*answer));
    uplink.add(*line("after"));
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(stored("good/stdout"), "before after");
    EXPECT_FALSE(fs::exists(runs_ / "bad"));
}

}  // namespace
}  // namespace tidemark::test
