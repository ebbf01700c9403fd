#include <thread>

#include "mpirun.h"
#include "support/hosts.h"

namespace tidemark::test {
namespace {

// Hosts 0 and 1 simulate, with a cable of their own for MPI. Host 2 is the monitor.
class Cluster : public testing::Test {
protected:
    static constexpr unsigned monitor = 2;
    static constexpr const char* endpoint = "tcp://10.77.1.3:7447";

    void SetUp() override {
        if (!Hosts::possible()) GTEST_SKIP() << "this user cannot make network namespaces";
        hosts_.emplace(3);
        hosts_->cable("mpi", 0, 0, 1);
        hosts_->cable("uplink0", 1, 0, monitor);
        hosts_->cable("uplink1", 2, 1, monitor);
        hosts_->configure(1, "route add 10.77.1.3 via 10.77.2.3");
        for (const char* key : {"collector", "cluster", "desk", "stranger"})
            ASSERT_EQ(run({{tool_, "keygen", key}}, folder_.path()).status, 0);

        // In place of ssh. It is already in the hosts' user namespace.
        std::string agent = "#!/bin/sh\nshift\nexec";
        for (const std::string& word : hosts_->on(1, {}).words) agent += word == "--user" ? "" : ' ' + word;
        write_file(folder_ / "agent", agent + " sh -c \"$*\"\n");
        fs::permissions(folder_ / "agent", fs::perms::owner_all);
    }

    Command on_two_nodes(const Command& command) const {
        std::vector<std::string> words = {"--host", "host0:2,10.77.0.2:2", "-np", "4"};
        for (const auto& [name, value] : std::map<std::string, std::string>{{"plm_rsh_agent", folder_ / "agent"},
                                                                            {"orte_tmpdir_base", folder_.path()},
                                                                            {"pml", "ob1"},
                                                                            {"btl", "self,tcp"},
                                                                            {"btl_tcp_if_include", "mpi"},
                                                                            {"oob_tcp_if_include", "mpi"}}) {
            words.insert(words.end(), {"--mca", name, value});
        }
        for (const auto& [name, value] : command.variables) words.insert(words.end(), {"-x", name});
        return hosts_->on(0, under_mpirun(command, words).on_threads(1));
    }
    Command with_key(const Command& command, const std::string& key) const {
        return command.with("TIDEMARK_KEY", folder_ / (key + ".key"))
            .with("TIDEMARK_COLLECTOR_KEY", folder_ / "collector.pub");
    }
    Command forwarded(const std::string& key) const {
        return on_two_nodes(with_key({{built("tests/kernel/network/gated"), folder_.path()}}, key)
                                .under("bound")
                                .with("TIDEMARK_FORWARD", endpoint)
                                .with("TIDEMARK_RUN", "night")
                                .with("TIDEMARK_FORWARD_WAIT", key == "cluster" ? "100" : "1")
                                .with("TIDEMARK_SPOOL", folder_ / "spools"));
    }
    Command tail(const std::string& key, const std::vector<std::string>& words) const {
        Command command{{tool_, "tail", "--from", endpoint, "-n", "all"}};
        command.words.insert(command.words.end(), words.begin(), words.end());
        return hosts_->on(0, with_key(command, key));
    }

    void start_collector() {
        collector_.emplace(
            hosts_->on(monitor, {{tool_, "collect", "--listen", endpoint, "--dir", "runs", "--key", "collector.key",
                                  "--writers", "cluster.pub", "--readers", "desk.pub"}}),
            folder_.path());
        ASSERT_TRUE(eventually([&] { return !collector_->err().empty(); }));
    }
    void open_gate(int number) const { write_file(folder_ / std::to_string(number), ""); }

    // The middle third of the run is printed between `fault` and `repair`, which are some seconds apart.
    void expect_sequential_bytes(const std::function<void()>& fault = {}, const std::function<void()>& repair = {}) {
        const Outcome expected = run({{built("tests/kernel/network/gated-yardstick")}});
        start_collector();
        Process reader(tail("desk", {"--follow", "night"}));
        Process job(forwarded("cluster"));
        ASSERT_TRUE(eventually([&] { return reader.out().size() > expected.out.size() / 4 || job.ended(); }));
        ASSERT_FALSE(job.ended()) << job.err();
        if (fault) fault();
        open_gate(1);
        if (fault) {
            std::this_thread::sleep_for(std::chrono::seconds(3));
            EXPECT_LT(reader.out().size(), expected.out.size() / 2);
            repair();
        }
        open_gate(2);

        Outcome stored = finish(job);
        EXPECT_EQ(stored.out, "");
        EXPECT_THAT(stored.files, testing::Each(testing::Pair(testing::_, "")));
        stored.out = read_file(folder_ / "runs/night/stdout");
        stored.err = read_file(folder_ / "runs/night/stderr");
        for (const auto& entry : fs::directory_iterator(folder_ / "runs/night/files"))
            stored.files[entry.path().filename()] = read_file(entry);
        EXPECT_TRUE(same_despite_rollbacks(expected, stored)) << job.err();
        EXPECT_EQ(reader.wait(), 0) << reader.err();
        EXPECT_TRUE(reader.out() == expected.out);
        EXPECT_TRUE(run(tail("desk", {"night", "shared"})).out == expected.files.at("shared"));
    }

    const std::string tool_ = built("bin/tidemark");
    Folder folder_;
    std::optional<Hosts> hosts_;
    std::optional<Process> collector_;
};

TEST_F(Cluster, WritesTheSequentialBytesWithNoSetUp) {
    for (const char* seed : {"1", "10"}) {
        const Outcome outcome = run(on_two_nodes(program("random", {seed})));
        ASSERT_TRUE(same_despite_rollbacks(run(program("random-yardstick", {seed})), outcome));
        EXPECT_EQ(outcome.stats.at("ranks"), 4);
    }
}

TEST_F(Cluster, KeepsTheLaunchersWarningsOutOfStderr) {
    const Command job = on_two_nodes(program("random", {"1"}));
    const Outcome outcome = run(job.with("LD_PRELOAD", built("tests/kernel/network/liblate-parent.so")));
    EXPECT_TRUE(same_despite_rollbacks(run(program("random-yardstick", {"1"})), outcome));
}

#ifdef TIDEMARK_HAS_PLUGIN
TEST_F(Cluster, SharesGlobalsBetweenNodes) {
    const std::string model = built("tests/kernel/globals/variables-");
    const Outcome outcome = run(on_two_nodes(Command{{model + "optimised", "3"}}.under("bound")));
    EXPECT_TRUE(same_despite_rollbacks(run({{model + "yardstick", "3"}}), outcome));
}
#endif

TEST_F(Cluster, YieldsTheSequentialBytesAtTheCollectorAndThroughTail) { expect_sequential_bytes(); }

TEST_F(Cluster, LosesNothingWhenTheCollectorIsKilledInMidRun) {
    expect_sequential_bytes([&] { collector_.reset(); }, [&] { start_collector(); });
}

TEST_F(Cluster, LosesNothingWhenALinkIsCut) {
    expect_sequential_bytes([&] { hosts_->configure(monitor, "link set uplink1 down"); },
                            [&] { hosts_->configure(monitor, "link set uplink1 up"); });
}

TEST_F(Cluster, LetsAnUnknownKeyGetNothingInOrOut) {
    open_gate(1);
    open_gate(2);
    start_collector();
    EXPECT_NE(run(forwarded("stranger")).status, 0);
    EXPECT_FALSE(fs::exists(folder_ / "runs/night"));

    ASSERT_EQ(run(forwarded("cluster")).status, 0);
    const Outcome read = run(tail("stranger", {"night"}));
    EXPECT_EQ(read.status, 1);
    EXPECT_EQ(read.out, "");
    EXPECT_NE(run(tail("desk", {"night"})).out, "");
}

}  // namespace
}  // namespace tidemark::test
