// Builds models outside the source tree, in each way that the manual offers.
#include "support/outcome.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;
using testing::Not;

testing::AssertionResult succeeds(const Command& command, const fs::path& folder = {}) {
    const Outcome outcome = run(command, folder);
    if (outcome.status == 0) return testing::AssertionSuccess();
    return testing::AssertionFailure() << "status " << outcome.status << '\n' << outcome.out << outcome.err;
}

// The model must find its daemon with no help.
Command unaided(std::vector<std::string> words) { return Command{std::move(words)}.with("TIDEMARK_OUTPUTD", ""); }

// `program` was built from bench/phold.c.
testing::AssertionResult matches_the_yardstick(const fs::path& program) {
    const Outcome expected = run({{built("bench/phold-yardstick"), "0", "256", "200", "0.35", "0"}});
    const Command model = unaided({program, "2", "256", "200", "0.35", "0"});
    return same_despite_rollbacks(expected, run(model.with("TIDEMARK_SCHEDULER", "bound")));
}

// Either instrumentation leaves a note in each object.
bool is_instrumented(const fs::path& program) {
    return run({{"readelf", "--sections", "--wide", program}}).out.find(".note.tidemark") != std::string::npos;
}

fs::path moved_install(const Folder& folder, const std::string& name) {
    EXPECT_TRUE(succeeds({{TIDEMARK_CMAKE, "--install", built(""), "--prefix", folder / "first"}}));
    fs::rename(folder / "first", folder / name);
    return folder / name;
}

// A project in C with the model `phold`. `finding` is how it gets Tidemark.
void write_project(const fs::path& folder, const std::string& finding) {
    write_file(folder / "CMakeLists.txt", "cmake_minimum_required(VERSION 3.25)\nproject(mine C)\n" + finding +
                                              "\ntidemark_add_model(phold phold.c)\ninstall(TARGETS phold)\n");
    for (const std::string name : {"phold.c", "phold_rules.h"}) fs::copy(source("bench/" + name), folder / name);
}

constexpr const char* build_script = R"("$1" -B build -G Ninja "${@:2}" && "$1" --build build --parallel 2)";

TEST(Install, BuildsAndRunsAModelAfterItIsMoved) {
    const Folder folder;
    const std::string compiler = moved_install(folder, "it's \"moved\"") / "bin/tidemark-cc";
    EXPECT_EQ(run({{compiler, "-O2", "-c", source("bench/phold.c"), "-o", folder / "phold.o"}}).err, "");
    EXPECT_EQ(run({{compiler, folder / "phold.o", "-o", folder / "phold"}}).err, "");
    EXPECT_TRUE(matches_the_yardstick(folder / "phold"));
    EXPECT_TRUE(is_instrumented(folder / "phold"));
}

// PHOLD, as the driver and as CMake build it.
std::array<Outcome, 2> build_both_ways(const Folder& folder, const fs::path& prefix) {
    write_project(folder / "mine", "find_package(Tidemark REQUIRED)");
    const Command cmake{{TIDEMARK_CMAKE, "-DCMAKE_PREFIX_PATH=" + prefix.string()}};
    return {run({{prefix / "bin/tidemark-cc", source("bench/phold.c"), "-o", folder / "phold"}}),
            run(cmake.in_shell(build_script), folder / "mine")};
}

TEST(Install, InstrumentsTheAssemblyIfItHasNoPlugin) {
    const Folder folder;
    const fs::path prefix = moved_install(folder, "no plugin");
    fs::remove(prefix / "lib/tidemark_plugin.so");
    for (const Outcome& build : build_both_ways(folder, prefix)) EXPECT_EQ(build.err, "");
    EXPECT_TRUE(matches_the_yardstick(folder / "phold"));
    EXPECT_TRUE(matches_the_yardstick(folder / "mine/build/phold"));
}

TEST(Install, SaysSoIfItCannotInstrument) {
    const Folder folder;
    const fs::path prefix = moved_install(folder, "bare");
    fs::remove(prefix / "lib/tidemark_plugin.so");
    fs::remove(prefix / "lib/tidemark/as");
    const auto [by_driver, by_cmake] = build_both_ways(folder, prefix);
    EXPECT_TRUE(refused(by_driver, 0, {"warning", "one thread", "--no-instrument"}));
    EXPECT_EQ(by_cmake.status, 0);
    EXPECT_THAT(by_cmake.err, HasSubstr("NO_INSTRUMENT"));
    EXPECT_EQ(run(unaided({folder / "phold", "2", "16", "10", "0", "0"})).stats.at("threads"), 1);
}

TEST(Install, IsFoundByCMakeAfterItIsMoved) {
    const Folder folder;
    const std::string prefix = moved_install(folder, "moved here");
    write_project(folder / "mine", R"(find_package(Tidemark 0.1 REQUIRED)
        add_library(rules STATIC busy.c)
        target_link_libraries(rules PRIVATE Tidemark::classic)
        tidemark_add_model(busy CLASSIC NO_INSTRUMENT busy.c))");
    fs::copy(source("tests/kernel/classic/busy.c"), folder / "mine");
    ASSERT_TRUE(
        succeeds(Command{{TIDEMARK_CMAKE, "-DCMAKE_PREFIX_PATH=" + prefix}}.in_shell(build_script), folder / "mine"));
    EXPECT_TRUE(matches_the_yardstick(folder / "mine/build/phold"));
    EXPECT_TRUE(succeeds(unaided({folder / "mine/build/busy", "--lp", "4", "--wt", "2", "--end", "5"})));
    EXPECT_TRUE(is_instrumented(folder / "mine/build/phold"));
    // The program also holds the agent library, which is always instrumented.
    const fs::path object = folder / "mine/build/CMakeFiles/busy.dir/busy.c.o";
    ASSERT_TRUE(fs::exists(object));
    EXPECT_FALSE(is_instrumented(object));
}

TEST(Install, LetsCMakeDeclareWhatIsStateless) {
    const Folder folder;
    write_project(folder / "mine", R"(find_package(Tidemark REQUIRED)
        tidemark_add_model(first phold.c STATELESS_LIBRARIES m absent STATELESS_FUNCTIONS "mine_*")
        add_executable(second phold.c)
        target_link_libraries(second PRIVATE Tidemark::model)
        set_target_properties(second PROPERTIES TIDEMARK_STATELESS_LIBRARIES absent))");
    const Command cmake{{TIDEMARK_CMAKE, "-DCMAKE_PREFIX_PATH=" + moved_install(folder, "moved").string()}};
    ASSERT_TRUE(succeeds(cmake.in_shell(build_script), folder / "mine"));
    for (const char* name : {"first", "second"}) {
        const Outcome outcome = run(unaided({folder / "mine/build" / name, "2", "16", "10", "0", "0"}));
        EXPECT_EQ(outcome.status, 0) << name;
        EXPECT_THAT(outcome.err, testing::StartsWith("tidemark: warning: absent is declared stateless")) << name;
    }
    EXPECT_THAT(read_file(folder / "mine/build/first"), HasSubstr("mine_*"));
}

TEST(Install, IsFoundByPkgConfigAfterItIsMoved) {
    const Folder folder;
    const fs::path prefix = moved_install(folder, "moved");
    const auto build = [&](const std::string& package, const std::string& file) {
        const Command words{{source(file), package}, {{"PKG_CONFIG_PATH", prefix / "lib/pkgconfig"}}};
        return succeeds(words.in_shell(R"(gcc "$1" -o "$2" $(pkg-config --cflags --libs "$2"))"), folder.path());
    };
    ASSERT_TRUE(build("tidemark", "bench/phold.c"));
    EXPECT_TRUE(matches_the_yardstick(folder / "tidemark"));
    EXPECT_TRUE(is_instrumented(folder / "tidemark"));
    ASSERT_TRUE(build("tidemark-classic", "tests/kernel/classic/busy.c"));
    EXPECT_TRUE(succeeds(unaided({folder / "tidemark-classic", "--lp", "4", "--wt", "2", "--end", "5"})));
    EXPECT_TRUE(build("tidemark-output", "examples/optimistic.c"));
}

TEST(DebianPackage, HoldsAllThatAModelNeeds) {
    const Folder folder;
    ASSERT_TRUE(succeeds({{TIDEMARK_CPACK, "--config", built("CPackConfig.cmake"), "-B", folder.path()}}));
    const Outcome unpacked =
        run(Command{}.in_shell("dpkg-deb -x tidemark_*.deb root && dpkg-deb -f *.deb Depends"), folder.path());
    for (const char* package : {"g++", "libc6", "libspdlog", "libstdc++6", "libsystemd0", "libzmq5"})
        EXPECT_THAT(unpacked.out, HasSubstr(package));
    EXPECT_THAT(unpacked.out, Not(HasSubstr("-dev")));

    const fs::path usr = folder / "root/usr";
    EXPECT_THAT(read_file(usr / "lib/systemd/system/tidemark-collector.service"), HasSubstr("=\"/usr/bin/tidemark\""));
    for (const char* file : {"lib/systemd/user/tidemark-outputd.socket", "share/man/man1/tidemark.1",
                             "share/bash-completion/completions/tidemark-pcs", "share/doc/tidemark/copyright"}) {
        EXPECT_TRUE(fs::exists(usr / file)) << file;
    }
    ASSERT_TRUE(succeeds({{usr / "bin/tidemark-cc", source("bench/phold.c"), "-o", folder / "phold"}}));
    EXPECT_TRUE(matches_the_yardstick(folder / "phold"));
    EXPECT_TRUE(is_instrumented(folder / "phold"));
}

// It builds Tidemark again, so unoptimised, and without MPI, which shows that that can be missing.
TEST(FetchContent, BuildsOnlyWhatAModelNeedsFromAGitUrl) {
    const Folder folder;
    ASSERT_TRUE(succeeds(Command{{source("")}}.in_shell(R"(set -e
        git init -q -b main tidemark
        tar -C "$1" -c --exclude=.git --exclude-tag-all=CMakeCache.txt . | tar -C tidemark -x
        git -C tidemark add .
        git -C tidemark -c user.name=test -c user.email= -c commit.gpgsign=false commit -qm 'The tree')"),
                         folder.path()));
    write_project(folder / "mine",
                  "include(FetchContent)\nFetchContent_Declare(Tidemark GIT_TAG main GIT_REPOSITORY \"file://" +
                      (folder / "tidemark").string() + "\")\nFetchContent_MakeAvailable(Tidemark)");
    const Command cmake{{TIDEMARK_CMAKE, "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON"}};
    const Outcome build = run(cmake.in_shell(build_script), folder / "mine");
    ASSERT_EQ(build.status, 0) << build.out << build.err;
    EXPECT_THAT(build.err, HasSubstr("will not run under mpirun"));
    EXPECT_THAT(build.out, Not(testing::ContainsRegex("tidemark-build/(tests|models|bench|tools)/")));
    EXPECT_TRUE(matches_the_yardstick(folder / "mine/build/phold"));
    EXPECT_TRUE(is_instrumented(folder / "mine/build/phold"));

    ASSERT_TRUE(succeeds({{TIDEMARK_CMAKE, "--install", folder / "mine/build", "--prefix", folder / "installed"}}));
    fs::remove_all(folder / "mine");
    EXPECT_TRUE(matches_the_yardstick(folder / "installed/bin/phold"));
}

TEST(Driver, PassesOnTheCompilersFailure) {
    const Outcome outcome = run({{built("bin/tidemark-c++"), "missing.cpp"}});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, HasSubstr("missing.cpp"));
}

TEST(Driver, RefusesAStaticLink) {
    EXPECT_TRUE(refused(run({{built("bin/tidemark-cc"), "-static", "model.c"}}), 2, {"statically"}));
}

}  // namespace
}  // namespace tidemark::test
