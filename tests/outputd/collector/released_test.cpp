// version-1/ is what a release stored for two runs of `tidemark-phold --lps 4 --end 3 --print-share 1`. It never
// changes.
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

}  // namespace
}  // namespace tidemark::test
