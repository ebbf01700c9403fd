#include "support/outcome.h"

namespace tidemark::test {
namespace {

Outcome new_model(const std::string& name, const Folder& folder) {
    return run({{built("bin/tidemark"), "new", name}}, folder.path());
}

TEST(New, WritesAModelThatBuildsByTheCommandsThatItPrints) {
    const Folder folder;
    const Outcome written = new_model("it's here/my-ring/", folder);
    ASSERT_EQ(written.status, 0);
    const std::string commands = written.out.substr(written.out.find('\n'));
    const Outcome first = run(Command{}.in_shell(commands).with("TIDEMARK_OUTPUTD", ""), folder.path());
    ASSERT_THAT(first.out, testing::ContainsRegex("station 3 served [0-9]+ jobs\n$")) << first.err;

    const Command model{{folder / "it's here/my-ring/build/my-ring", "--lps", "64", "--end", "500"}};
    EXPECT_TRUE(
        same_despite_rollbacks(run(model.sequential()), run(model.on_threads(2).with("TIDEMARK_SCHEDULER", "bound"))));
}

TEST(New, OverwritesNothing) {
    const Folder folder;
    write_file(folder / "ring/ring.cpp", "mine");
    EXPECT_TRUE(refused(new_model("ring", folder), 2, {"ring", "exists"}));
    EXPECT_TRUE(refused(new_model("ring/ring.cpp", folder), 2, {"exists"}));
    EXPECT_EQ(read_file(folder / "ring/ring.cpp"), "mine");
}

TEST(New, RefusesANameThatCMakeCouldNotUse) {
    const Folder folder;
    for (const char* name : {"two words", "a)\nmessage(b", "${x}", "", "..", "all"})
        EXPECT_TRUE(refused(new_model(name, folder), 2, {"cannot name a model"})) << name;
    EXPECT_TRUE(fs::is_empty(folder.path()));
}

}  // namespace
}  // namespace tidemark::test
