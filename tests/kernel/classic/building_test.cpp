#include "rows.h"

namespace tidemark::test {
namespace {

Outcome compile(const std::string& code, const std::string& flag = "-c") {
    const Folder folder;
    write_file(folder / "model.c", "#include <ROOT-Sim.h>\n" + code + "\n");
    return run({{built("bin/tidemark-cc"), "--classic", flag, "model.c"}}, folder.path());
}

TEST(ClassicBuild, OldCBuildsOneFileAtATime) {
    const Folder folder;
    write_file(folder / "model.h",
               "#include <ROOT-Sim.h>\nint run, state, topology, handle, stream, link, warn, err;\n");
    write_file(folder / "a.c",
               "#include \"model.h\"\n"
               "void ProcessEvent(int me, simtime_t now, int type, char* payload, int size, int* mine) {\n"
               "    link = warn = err = run = 7;\n"
               "}\n");
    write_file(folder / "b.c",
               "#include \"model.h\"\n"
               "OnGVT(me) { printf(\"%d %d %u\\n\", me, link + run, n_prc_tot); return 2; }\n");
    // A build with sanitizers needs their flags here too.
    const std::string script = "set -e; cc() { \"$compiler\" --classic -w " TIDEMARK_C_FLAGS
                               " \"$@\"; }; compiler=$1;"
                               "cc -c a.c; cc -c b.c; cc -o model a.o b.o; ./model --lp 2 --wt 2";
    const Outcome outcome = run(Command{{built("bin/tidemark-cc")}}.in_shell(script), folder.path());
    EXPECT_EQ(outcome.out + outcome.err, "0 14 2\n1 14 2\n");
}

TEST(ClassicBuild, ItNeedsTheKernel) {
    EXPECT_TRUE(refused(compile("", "--output-only"), 2, {"--classic", "--output-only"}));
}

TEST(ClassicBuild, TheLibraryExportsOnlyTheNamesInItsHeader) {
    const std::string header = read_file(source("kernel/include/tidemark/classic/ROOT-Sim.h"));
    const Command list = Command{{built("lib/libtidemark-classic.a")}}.in_shell(R"(nm -gj --defined-only "$@")");
    std::istringstream symbols(run(list).out);
    std::size_t plain = 0;
    for (std::string name; symbols >> name;) {
        if (name.starts_with('_') || name.find('.') != std::string::npos) continue;  // No C model can have it.
        ++plain;
        EXPECT_THAT(header, testing::ContainsRegex(" " + name + "[(; ]"));
    }
    EXPECT_GT(plain, 15);
}

}  // namespace
}  // namespace tidemark::test
