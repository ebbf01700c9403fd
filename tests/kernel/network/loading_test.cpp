// Libraries that fail to load.
#include "mpirun.h"

namespace tidemark::test {
namespace {

Command pairs_on_two_threads() { return Command{{built("tests/kernel/network/pairs")}}.on_threads(2); }

TEST(Loading, ABrokenMpiModuleIsNamed) {
    const Folder install;
    write_file(install / "lib/libtidemark-mpi.so", "broken");
    const Command rank =
        pairs_on_two_threads().with("OMPI_COMM_WORLD_SIZE", "2").with("TIDEMARK_OUTPUTD", install / "bin/daemon");
    EXPECT_TRUE(refused(run(rank), 1, {"cannot run under mpirun", "libtidemark-mpi.so: file too short"}));
}

TEST(Loading, AMetisThatIsBrokenOrLacksItsFunctionIsNamed) {
    const Folder folder;
    write_file(folder / "profile", "tidemark-profile 1 8\n0 4 9\n");
    const Command command = pairs_on_two_threads()
                                .with("TIDEMARK_PARTITION", "profile:" + (folder / "profile").string())
                                .with("LD_LIBRARY_PATH", folder.path());
    write_file(folder / "libmetis.so.5", "broken");
    EXPECT_TRUE(refused(run(command), 2, {"needs METIS", "libmetis.so.5: file too short"}));
    write_file(folder / "libmetis.so.5", read_file(built("lib/libtidemark-mpi.so")));
    EXPECT_TRUE(refused(run(command), 2, {"needs METIS", "undefined symbol: METIS_PartGraphRecursive"}));
}

TEST(Loading, AModelReadsItsOwnDlerrorOnEveryThreadAndRank) {
    const Outcome expected = run({{built("tests/kernel/network/loader-yardstick")}});
    ASSERT_THAT(expected.out, testing::HasSubstr("event: ./absent.so: cannot open"));
    const Command model{{built("tests/kernel/network/loader")}};
    EXPECT_TRUE(same(expected, run(model.sequential())));
    EXPECT_TRUE(same(expected, run(model.under("bound").on_threads(4))));
    EXPECT_TRUE(same(expected, run(model.with("TIDEMARK_CHECK_ROLLBACK", "1"))));
    EXPECT_TRUE(same(expected, run(on_ranks(model.under("bound"), 2, 2))));
}

}  // namespace
}  // namespace tidemark::test
