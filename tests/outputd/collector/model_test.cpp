#include "fixture.h"

namespace tidemark::test {
namespace {

using Model = CollectorTest;

TEST_F(Model, ReachesTheFilesAndTailAsTheYardstickPrintsItThoughTheCollectorIsKilled) {
    const Outcome expected = run({{built("bench/phold-yardstick"), "0", "256", "4000", "0.35", "0"}});
    for (const char* name : {"collector", "client"}) link::write_key_files(folder_ / name);
    const auto with_keys = [&](const Command& command) {
        return command.with("TIDEMARK_KEY", folder_ / "client.key")
            .with("TIDEMARK_COLLECTOR_KEY", folder_ / "collector.pub");
    };
    const std::string client = folder_ / "client.pub";
    command_.words.insert(command_.words.end(),
                          {"--key", folder_ / "collector.key", "--writers", client, "--readers", client});
    // The first collector can store only a part of the run, so it is killed in the middle however fast the run is.
    collector_.emplace(command_.in_shell("ulimit -f 2000; exec \"$@\""));
    ASSERT_TRUE(eventually([&] { return !collector_->err().empty(); }));
    Process tail(with_keys(reader({"tail", "--follow", "-n", "all", "run"})));
    Process model(with_keys({{built("bench/phold"), "2", "256", "4000", "0.35", "0"}})
                      .with("TIDEMARK_FORWARD", endpoint_)
                      .with("TIDEMARK_RUN", "run")
                      .with("TIDEMARK_SPOOL", spools_));
    ASSERT_TRUE(eventually([&] { return !stored("run/stdout").empty(); }));
    kill_collector();
    EXPECT_LT(stored("run/stdout").size(), expected.out.size());
    start();
    Outcome actual{
        .status = model.wait(), .out = stored("run/stdout"), .err = stored("run/stderr"), .files{}, .stats{}};
    for (const char* key : {"events_rolled_back", "records_cancelled"}) {
        actual.stats[key] = nlohmann::json::parse(model.stats()).at(key);
    }
    EXPECT_TRUE(same_despite_rollbacks(expected, actual));
    EXPECT_EQ(model.out(), "");
    EXPECT_EQ(tail.wait(), 0);
    EXPECT_TRUE(tail.out() == expected.out);
}

}  // namespace
}  // namespace tidemark::test
