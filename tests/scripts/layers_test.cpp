// scripts/layers.py, on small trees.
#include "support/outcome.h"

namespace tidemark::test {
namespace {

Outcome layers_of(const std::map<std::string, std::string>& files) {
    const Folder folder;
    for (const auto& [name, text] : files) write_file(folder / "part" / name, text);
    return run({{"python3", source("scripts/layers.py"), folder / "part"}});
}

TEST(Layers, MayIncludeDownwardsButNotInACircle) {
    std::map<std::string, std::string> files{{"a/a.h", "#include \"part/b/b.h\"\n#include \"part/a/a.h\""},
                                             {"b/b.h", "#include \"c/c.h\""},
                                             {"b/c/c.h", ""}};
    EXPECT_EQ(layers_of(files).status, 0);
    files["b/c/c.cpp"] = "#include \"part/a/a.h\"";
    const Outcome outcome = layers_of(files);
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, testing::HasSubstr("c.cpp includes part/a/a.h"));
}

TEST(Layers, HoldAtMostThirtySourceFiles) {
    std::map<std::string, std::string> files;
    while (files.size() < 30) files["a/" + std::to_string(files.size()) + ".h"] = "";
    EXPECT_EQ(layers_of(files).status, 0);
    files["a/more.cpp"] = "";
    EXPECT_THAT(layers_of(files).err, testing::HasSubstr("31 source files"));
}

}  // namespace
}  // namespace tidemark::test
