#include "runs.h"

namespace tidemark::test {
namespace {

Command classic_case(const std::string& name, unsigned lps = 9) {
    return model("classic-cases", {"2", std::to_string(lps)}).with("CASE", name);  // threads and LPs, as USE has them
}

Outcome with_file(const Command& command, const std::string& type, const std::string& text) {
    const Folder folder;
    write_file(folder / "map.json", text);
    return run(command.with("TOPOLOGY", folder / "map.json").with("TYPE", type));
}

std::string topology(const std::string& type, const std::string& geometry, int regions, const std::string& values) {
    return R"({"type": ")" + type + R"(", "geometry": ")" + geometry + R"(", "regions_count": )" +
           std::to_string(regions) + R"(, "values": )" + values + "}";
}

TEST(ClassicEvents, ZerosAreSentForWhatLiesBehindThePayloadsObject) {
    EXPECT_EQ(run(classic_case("overrun")).out, "4 0 0");
}

TEST(Agents, AreExactOnThreadsAndRanks) {
    expect_exact_on_threads_and_ranks(model("classic-couriers", {"--lp=25", "--end=150", "--snapshot-every=75"}));
}

TEST(Agents, EveryEventCanBeUndoneAndRepeated) {
    const Command couriers = model("classic-couriers", {"--lp=9", "--end=15"});
    EXPECT_TRUE(same(run(couriers.sequential()), run(couriers.with("TIDEMARK_CHECK_ROLLBACK", "1"))));
}

TEST(Agents, MakeTheirVisitsInOrderAndPassThroughWhatLiesBetween) {
    EXPECT_EQ(run(classic_case("trip")).out,
              "1: type 1 at 1 with hi/3, from 0 at 0, for 2\n2: type 2 at 2 with hi/3, from 1 at 1, for 8\n"
              "3: type 1 at 5 with hi/3, from 2 at 2, for 8\n4: type 3 at 8 with hi/3, from 5 at 3\n");
}

TEST(Agents, ARegionSeesWhatItsNeighboursTrack) {
    EXPECT_EQ(run(classic_case("neighbours")).out, "1 has 10\n5 has 50\n");
    const std::string ring = topology("obstacles", "ring", 4, "[0, 0, 0, 0]");
    EXPECT_EQ(with_file(classic_case("neighbours", 4), "0", ring).out, "3 has 30\n");
}

TEST(Agents, AMistakeIsNamed) {
    const std::map<std::string, std::string> causes = {
        {"stranger", "KillAgent for agent 77"},
        {"visit", "RemoveVisit for visit 0"},
        {"region", "EnqueueVisit for region 9"},
        {"reserved", "keep for themselves"},
        {"fixed", "write_enabled"},
        {"parameter", "parameter rate"},
    };
    for (const auto& [name, cause] : causes) EXPECT_TRUE(refused(run(classic_case(name)), 1, {cause})) << name;
}

TEST(TopologyFiles, PathsGoRoundObstacles) {
    const std::string wall = topology("obstacles", "squares", 9, "[0, 1, 0,\r\n\r\n0, 1, 0, 0, 0, 0]");
    EXPECT_EQ(with_file(classic_case("tour"), "0", "\xEF\xBB\xBF" + wall + "\r\n").out, "4: 3 6 7 8\n3 -1\n");
    EXPECT_EQ(with_file(classic_case("receivers"), "0", wall).out, "0 0 0 8 0 0 0 0 0 ");
    const std::string closed = topology("obstacles", "squares", 9, "[0, 1, 0, 0, 1, 0, 0, 1, 0]");
    EXPECT_EQ(with_file(classic_case("tour"), "0", closed).out, "-1:\n-1 -1\n");
}

TEST(TopologyFiles, TheCheapestPathFollowsCosts) {
    const std::string graph = topology("costs", "graph", 3, "[[0, 1.5, 9], [-1, 0, 2], [1, 1]]");
    EXPECT_EQ(with_file(classic_case("tour", 3), "1", graph).out, "3.5: 1 2\n1 1\n");
    const std::string ring = topology("costs", "bidring", 3, "[[1, -1], [2, 1], [1, 1]]");
    EXPECT_EQ(with_file(classic_case("tour", 3), "1", ring).out, "3: 1 2\n1 1\n");
}

TEST(TopologyFiles, ReceiversFollowProbabilities) {
    const std::string ring = topology("probabilities", "bidring", 3, "[[1, 2, 5], [1, 1, 1], [1, 1, 1]]");
    EXPECT_EQ(with_file(classic_case("receivers", 3), "2", ring).out, "1 2 5 ");
}

TEST(TopologyFiles, AChangeReachesOtherRegions) {
    EXPECT_EQ(run(classic_case("change")).out, "4: 1 2 5 8\n1\n4: 3 4 5 8\n");
}

TEST(TopologyFiles, ABadOneIsNamedWithItsFault) {
    const std::map<std::string, std::string> faults = {
        {"", "line 1"},
        {"[]", "no \"type\""},
        {topology("obstacles", "ring", 3, "[0, 0, 0]"), "not that of the model"},
        {topology("costs", "cube", 3, "[]"), "\"cube\"; expected one of"},
        {topology("costs", "ring", 4, "[]"), "--lp 4"},
        {topology("costs", "ring", 3, "[[1], [1]]"), "each of the 3 regions"},
        {topology("costs", "ring", 3, "[[1], [1, 2], [1]]"), "region 1 must have 1"},
        {topology("costs", "ring", 3, "[[1], [1], [-3]]"), "region 2 has the value -3"},
    };
    for (const auto& [text, fault] : faults)
        EXPECT_TRUE(refused(with_file(classic_case("tour", 3), "1", text), 2, {"map.json", fault})) << text;
}

TEST(Use, FindReceiverTakesAGeometry) {
    EXPECT_EQ(run(classic_case("mesh", 4)).out, "2 2 2 2 ");
    EXPECT_EQ(run(classic_case("hexagons", 4)).out, "0 4 4 0 ");
}

TEST(Use, ItsEnginesHeadersAreThere) { EXPECT_EQ(run(classic_case("headers")).out, "\033[32m0 1\033[0m"); }

TEST(RootSim3, ItsLibrariesAreExactOnThreadsAndRanks) { expect_exact_on_threads_and_ranks(model("rootsim3-walk")); }

TEST(RootSim3, SerialSynchronizationIsASequentialRun) {
    const Outcome serial = run(model("rootsim3-walk", {"serial"}).with("TIDEMARK_END", "5"));
    EXPECT_EQ(serial.stats.at("records_committed"), 0);
    const Command time_warp = model("rootsim3-walk").with("TIDEMARK_END", "5");
    EXPECT_GT(run(time_warp).stats.at("records_committed"), 0);
    EXPECT_TRUE(same(serial, run(time_warp)));
    EXPECT_FALSE(same(serial, run(time_warp.with("TIDEMARK_SEED", "2"))));
}

TEST(RootSim3, TopologiesAndDistributionsAnswerRightly) {
    EXPECT_EQ(run(model("rootsim3-walk", {"facts"})).out,
              "5 of 12: 6 4 2 1 10 9\n2 of 6: 1 5\n0 of 12: 1 3 8 4\n4 of 5: 0\n0 of 5: 1 4\n0 of 4: 1 2 3\n"
              "1 of 3: 0 2\n2: 0 2 data\n3 7 4 5 2 0 1 1\n0 of 4: 3 1\n");
}

}  // namespace
}  // namespace tidemark::test
