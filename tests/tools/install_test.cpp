#include "support/outcome.h"

namespace tidemark::test {
namespace {

TEST(Install, BuildsAndRunsAModelAfterItIsMoved) {
    const Folder folder;
    const fs::path prefix = folder / "it's \"moved\"";
    ASSERT_EQ(run({{TIDEMARK_CMAKE, "--install", built(""), "--prefix", folder / "first"}}).status, 0);
    fs::rename(folder / "first", prefix);

    const std::string compiler = prefix / "bin/tidemark-cc";
    EXPECT_EQ(run({{compiler, "-O2", "-c", source("bench/phold.c"), "-o", folder / "phold.o"}}).err, "");
    EXPECT_EQ(run({{compiler, folder / "phold.o", "-o", folder / "phold"}}).err, "");
    const Outcome expected = run({{built("bench/phold-yardstick"), "0", "256", "200", "0.35", "0"}});
    const Command model{{folder / "phold", "2", "256", "200", "0.35", "0"}};
    EXPECT_TRUE(same_despite_rollbacks(expected, run(model.with("TIDEMARK_OUTPUTD", ""))));
}

TEST(Driver, PassesOnTheCompilersFailure) {
    const Outcome outcome = run({{built("bin/tidemark-c++"), "missing.cpp"}});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, testing::HasSubstr("missing.cpp"));
}

TEST(Driver, RefusesAStaticLink) {
    EXPECT_TRUE(refused(run({{built("bin/tidemark-cc"), "-static", "model.c"}}), 2, {"statically"}));
}

}  // namespace
}  // namespace tidemark::test
