// version-1/ is what a release stored for two runs of `tidemark-phold --lps 4 --end 3 --print-share 1`. It never
// changes. version-1-unfinished/ is a run of timed.c whose collector of release 761071d was killed, with the spool of
// the rest and what the whole run writes.
#include "fixture.h"

namespace tidemark::test {
namespace {

using Released = CollectorTest;

TEST_F(Released, CollectorDirectoriesAndSpoolsOfVersion1OpenWhole) {
    const fs::path old = source("tests/outputd/collector/version-1");
    const std::string text = read_file(old / "runs/stored/stdout");
    ASSERT_THAT(text, testing::HasSubstr("11 hops"));
    fs::copy(old / "runs", runs_, fs::copy_options::recursive);
    fs::copy(old / "spools", spools_, fs::copy_options::recursive);
    start();
    EXPECT_EQ(run(tool({"deliver", "--to", endpoint_, spools_})).status, 0);
    for (const char* name : {"stored", "spooled"}) {
        EXPECT_EQ(run(reader({"tail", "-n", "all", name})).out, text) << name;
        EXPECT_EQ(listed(name)["state"], "finished") << name;
    }
}

TEST_F(Released, AnUnfinishedRunOfVersion1IsCompletedByItsSpoolAndHasNoIndex) {
    const fs::path old = source("tests/outputd/collector/version-1-unfinished");
    fs::copy(old / "runs", runs_, fs::copy_options::recursive);
    fs::copy(old / "spools", spools_, fs::copy_options::recursive);
    fs::resize_file(runs_ / "half/stdout", 0);  // The journal has it.
    start();
    EXPECT_EQ(stored("half/stdout"), "before the run\n");
    EXPECT_EQ(run(tool({"deliver", "--to", endpoint_, spools_})).status, 0);
    for (const char* stream : {"stdout", "appended", "written", "reopened", "shared"})
        EXPECT_EQ(run(reader({"tail", "-n", "all", "half", stream})).out, read_file(old / "whole" / stream)) << stream;
    EXPECT_EQ(listed("half")["state"], "finished");
    EXPECT_TRUE(refused(run(reader({"tail", "--since", "1", "half"})), 1, {"no index", "earlier release"}));
}

TEST_F(Released, ASenderOfVersion1IsServedAcrossARestart) {
    link::Route to = route("run");
    to.timed = false;
    link::Uplink& uplink = sender(to);
    for (const char* text : {"before ", "after"}) {
        start();
        uplink.add(*line(text));
        ASSERT_TRUE(all_delivered());
    }
    EXPECT_EQ(stored("run/stdout"), "before after");
    EXPECT_THAT(stored("run/.journal"), testing::StartsWith("tidemark journal 1\n"));
}

}  // namespace
}  // namespace tidemark::test
