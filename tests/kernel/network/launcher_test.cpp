// What a rank needs of its launcher and its system.
#include "mpirun.h"

namespace tidemark::test {
namespace {

Command random_model() { return program("random", {"4"}).under("bound"); }

void expect_two_ranks(const Command& job) {
    const Outcome outcome = run(job);
    ASSERT_TRUE(same_despite_rollbacks(run(program("random-yardstick", {"4"})), outcome));
    EXPECT_EQ(outcome.stats.at("ranks"), 2);
}

Command without_setarch(Command command) {
    command.words.insert(command.words.begin(), built("tests/kernel/network/no-setarch"));
    return command;
}

TEST(Ranks, AreUsedWhereAddressRandomisationStaysOn) {
    ASSERT_NE(run(without_setarch({{"setarch", "-R", "true"}})).status, 0);
    expect_two_ranks(on_ranks(without_setarch(random_model().in_shell(R"(ulimit -v unlimited; exec "$@")")), 2));
}

TEST(Ranks, LetALibraryMoveTheBreak) {
    expect_two_ranks(on_ranks(random_model(), 2).with("LD_PRELOAD", built("tests/kernel/network/libmoved-break.so")));
}

TEST(Ranks, FindTheirLibrariesInAFolderWithSpaces) {
    const Folder folder;
    fs::create_directories(folder / "my tools/bin");
    fs::create_directory_symlink(built("lib"), folder / "my tools/lib");
    fs::create_symlink(built("bin/tidemark-outputd"), folder / "my tools/bin/tidemark-outputd");
    expect_two_ranks(on_ranks(random_model(), 2).with("TIDEMARK_OUTPUTD", folder / "my tools/bin/tidemark-outputd"));
}

TEST(Stdout, KeepsItsPlaceInAFileThatTheShellWritesToo) {
    const auto between_lines = [](const Command& command) { return command.in_shell(R"(echo a; "$@"; echo b)"); };
    EXPECT_TRUE(same_despite_rollbacks(run(between_lines(program("random-yardstick", {"4"}))),
                                       run(between_lines(on_ranks(random_model(), 2)))));
}

TEST(Stdout, GoesThroughALauncherThatIsToMarkIt) {
    Command job = on_ranks(random_model(), 2);
    job.words.insert(job.words.begin() + 1, "--tag-output");
    EXPECT_THAT(run(job).out, testing::HasSubstr("<stdout>"));
}

Command as_task(const char* count, const char* number, const char* which) {
    return random_model().with(count, "2").with(number, which);
}

TEST(ALauncher, ThatDoesNotMatchTheMpiGivesOneError) {
    EXPECT_TRUE(refused(run(as_task("PMI_SIZE", "PMI_RANK", "0")), 1, {"mpiexec", "2 tasks", "TIDEMARK_MPI=0"}));
    EXPECT_TRUE(
        refused(run(as_task("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "0")), 1, {"srun has started", "--mpi=pmix"}));
    const Outcome other = run(as_task("PMI_SIZE", "PMI_RANK", "1"));
    EXPECT_EQ(other.out + other.err, "");
}

TEST(ALauncher, IsIgnoredOnRequestAndSoIsABatchScript) {
    const Outcome expected = run(program("random-yardstick", {"4"}));
    EXPECT_TRUE(same(expected, run(as_task("PMI_SIZE", "PMI_RANK", "1").with("TIDEMARK_MPI", "0"))));
    EXPECT_TRUE(same(expected, run(as_task("SLURM_NTASKS", "SLURM_PROCID", "0"))));
}

}  // namespace
}  // namespace tidemark::test
