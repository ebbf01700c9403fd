#include "models.h"
#include "support/every_scheduler.h"

namespace tidemark::test {
namespace {

TEST(Clang, ShowsEveryKindOfStore) { expect_every_instruction_seen("instructions-clang"); }
TEST(Clang, KeepsTheSystemsLibrariesParallel) { expect_system_libraries_parallel("safe-clang"); }

TEST(Clang, IsExactWithForeignCalls) {
    for (const std::string& kind : kinds_in("foreign-clang"))
        expect_sequential_result(rewritten("foreign-clang", kind));
}

TEST(Clang, IsExactWithAThreadsOwnState) {
    for (const std::string& kind : kinds_in("thread-state-clang"))
        expect_sequential_result(rewritten("thread-state-clang", kind));
}

TEST(Clang, IsExactWithTheHabitsOfSequentialPrograms) {
    for (const std::string& kind : kinds_in("habits-clang")) expect_sequential_result(rewritten("habits-clang", kind));
}

TEST(Clang, KeepsProcessesParallel) {
    const Command model{{built("tests/plugin/assembly/processes-clang"), "--lps", "24", "--end", "12000"}};
    expect_exact_run(run(model.sequential()), model.under("bound").on_threads(2), true, true);
}

TEST(Clang, BuildsAnExactModelWithCMake) {
    const Folder folder;
    write_file(folder / "CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.19)
        project(mine C)
        find_package(Tidemark REQUIRED)
        tidemark_add_model(model model.c)
        target_compile_options(model PRIVATE -Werror -flto))");
    write_file(folder / "model.c", "#include \"" + source("tests/programs/hops.h") + R"("
        static long total;
        static void act(Hopper* lp) { printf("%ld\n", lp->events % 200 ? total : (total = 3 * total + lp->me)); }
        int main(void) { return run_hops(act, 1000); })");
    const Outcome build = run(
        Command{{TIDEMARK_CMAKE, "-DCMAKE_C_COMPILER=" TIDEMARK_CLANG, "-DCMAKE_PREFIX_PATH=" + built("")}}.in_shell(
            R"("$@" -B build && "$1" --build build)"),
        folder.path());
    ASSERT_EQ(build.status, 0) << build.out << build.err;
    EXPECT_EQ(build.err, "");
    const Command model{{folder / "build/model"}};
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), run(model.under("bound").on_threads(3))));
}

TEST(Clang, WithItsOwnStandardLibraryIsRefused) {
    const Command driver{{built("bin/tidemark-c++"), "-stdlib=libc++", "model.cpp"}};
    EXPECT_TRUE(refused(run(driver.with("TIDEMARK_CXX", TIDEMARK_CLANGXX)), 2, {"libstdc++"}));
}

}  // namespace
}  // namespace tidemark::test
