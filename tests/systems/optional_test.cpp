// What a build without libsystemd, MPI and METIS says when it is asked for one of them.
#include <csignal>

#include "../kernel/network/mpirun.h"

namespace tidemark::test {
namespace {

Command bare(const std::string& name, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), built("tests/systems/bare-" + name));
    return {arguments};
}

Command bare_phold() {
    return bare("tidemark-phold", {"--lps", "8", "--end", "50"})
        .with("TIDEMARK_OUTPUTD", built("tests/systems/bare-tidemark-outputd"));
}

// Stops it once it has made its folder, by when it catches signals.
Outcome brief_collector(const std::string& variable, const std::string& value) {
    const Folder folder;
    Process collector(
        bare("tidemark", {"collect", "--listen", "ipc://" + (folder / "socket").string(), "--dir", folder / "runs"})
            .with(variable, value));
    EXPECT_TRUE(eventually([&] { return fs::exists(folder / "runs"); }));
    kill(collector.id(), SIGTERM);
    return finish(collector);
}

TEST(WithoutSystemd, TheDaemonRefusesToBeAService) {
    const Outcome outcome = run(bare("tidemark-outputd", {"--service"}));
    EXPECT_EQ(outcome.status, 1);
    EXPECT_EQ(outcome.err, "tidemark-outputd: --service needs libsystemd, and this Tidemark was built without it\n");
}

TEST(WithoutSystemd, TheCollectorWarnsOnlyIfItShouldNotify) {
    const Folder folder;
    const Outcome asked = brief_collector("NOTIFY_SOCKET", folder / "notify");
    EXPECT_EQ(asked.status, 0);
    EXPECT_THAT(asked.err, testing::HasSubstr("tidemark: cannot notify systemd: this Tidemark was built without"));
    EXPECT_THAT(brief_collector("TIDEMARK_LOG", "info").err, Not(testing::HasSubstr("systemd")));
}

TEST(WithoutMpi, OneRankSaysSo) {
    EXPECT_TRUE(refused(run(on_ranks(bare_phold(), 3)), 1, {"cannot run under mpirun", "built without MPI"}));
}

TEST(WithoutMetis, OnlyAPartitionByProfileIsRefused) {
    const Folder folder;
    write_file(folder / "profile", "tidemark-profile 1 8\n0 4 9\n");
    const Command model = bare_phold().on_threads(2);
    EXPECT_TRUE(refused(run(model.with("TIDEMARK_PARTITION", "profile:" + (folder / "profile").string())), 2,
                        {"needs METIS", "built without it"}));
    EXPECT_EQ(run(model.with("TIDEMARK_PARTITION", "block")).status, 0);
}

}  // namespace
}  // namespace tidemark::test
