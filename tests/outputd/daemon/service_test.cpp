// The long-lived daemon, started by socket activation.
#include <sys/un.h>

#include <csignal>

#include "toy_run.h"

namespace tidemark::test {
namespace {

using testing::HasSubstr;

class Service : public testing::Test {
protected:
    void SetUp() override {
        sockaddr_un address{AF_UNIX, {}};
        (runtime / "notify").string().copy(address.sun_path, sizeof address.sun_path - 1);
        ASSERT_EQ(bind(notifications.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
        fs::create_directory(socket.parent_path());
        service.emplace(
            Command{{"systemd-socket-activate", "--listen", socket, "--setenv",
                     std::string("NOTIFY_SOCKET=") + address.sun_path, built("bin/tidemark-outputd"), "--service"}});
        ASSERT_TRUE(eventually([&] { return service->err().find("Listening") != std::string::npos; }));
    }

    // A run that has no other daemon to fall back on.
    Command served(const Command& command) const {
        return command.with("TIDEMARK_SOCKET", socket).with("TIDEMARK_OUTPUTD", "/nonexistent");
    }
    pid_t process_that_serves(const Process& kernel) const {
        const std::string start = "of process " + std::to_string(kernel.id()) + " in process ";
        EXPECT_TRUE(eventually([&] { return service->err().find(start) != std::string::npos; }));
        return std::stoi(service->err().substr(service->err().find(start) + start.size()));
    }

    Folder runtime;
    fs::path socket = runtime / "tidemark/outputd.socket";
    Descriptor notifications{::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    std::optional<Process> service;
    Command model = Command{{built("tests/outputd/files")}}.on_threads(2);
};

TEST_F(Service, IsStartedByTheFirstModelAndSaysThatItIsReady) {
    const Outcome outcome = run(model.with("XDG_RUNTIME_DIR", runtime.path()).with("TIDEMARK_OUTPUTD", ""));
    EXPECT_TRUE(same_despite_rollbacks(run(model.sequential()), outcome));
    EXPECT_THAT(service->err(), HasSubstr("serving a run"));
    std::array<char, 64> notification{};
    recv(notifications.get(), notification.data(), notification.size() - 1, MSG_DONTWAIT);
    EXPECT_STREQ(notification.data(), "READY=1");
}

TEST_F(Service, ServesTheKernelsOfARunTogether) {
    ToyRun toy(3, {{"ENGINE_LOG", "log"}});
    toy.named();
    for (const unsigned index : {2U, 1U, 0U}) toy.start(index, served(toy.kernel(index)));
    EXPECT_TRUE(toy.matches_sequential());
}

TEST_F(Service, MakesFilesWithTheUmaskAndTheSizeLimitOfItsClient) {
    const Folder folder;
    ASSERT_EQ(run(served(model).in_shell(R"(umask 027; "$@")"), folder.path()).status, 0);
    for (const auto& file : fs::directory_iterator(folder.path())) {
        EXPECT_EQ(file.status().permissions(), fs::perms{0640}) << file;
    }
    const Outcome limited = run(served(model).in_shell(R"(ulimit -f 500; "$@")"));
    EXPECT_EQ(limited.status, 128 + SIGXFSZ);
    EXPECT_EQ(limited.out.size(), 500 * 1024);
}

TEST_F(Service, DeclinesAClientThatSeesOtherFiles) {
    const std::string apart = R"(unshare --map-root-user --mount "$@")";
    if (run(Command{{"true"}}.in_shell(apart)).status != 0) GTEST_SKIP() << "this user cannot make mount namespaces";
    const Outcome outcome = run(model.with("TIDEMARK_SOCKET", socket).in_shell(apart));
    EXPECT_TRUE(same(run(model.sequential()), outcome));
    EXPECT_THAT(service->err(), testing::AllOf(HasSubstr("has another"), Not(HasSubstr("serving"))));
}

TEST_F(Service, RefusesAnotherUserWhoCanReachItsSocket) {
    if (geteuid() != 0) GTEST_SKIP() << "only root can be two users";
    for (const fs::path& path : {runtime.path(), socket.parent_path(), socket}) fs::permissions(path, fs::perms::all);
    EXPECT_TRUE(refuses_another_user(socket));
}

TEST_F(Service, OneBadRunDoesNotHarmAnother) {
    ToyRun good(1, {{"ENGINE_HOLD", "10"}});
    ToyRun bad(1, {{"ENGINE_HOLD", "10"}});
    good.start(0, served(good.kernel(0)));
    ASSERT_TRUE(good.holds(0));
    kill(process_that_serves(bad.start(0, served(bad.kernel(0)))), SIGKILL);
    const shm::Control silent(shm::connect_to(socket));
    const shm::Control newer(shm::connect_to(socket));
    newer.send({shm::Signal::launch, {}, shm::format_version + 1});
    EXPECT_THAT(newer.receive().value().text(), HasSubstr("this daemon reads format"));
    bad.release();
    good.release();
    EXPECT_EQ(bad[0].wait(), 1);
    EXPECT_TRUE(good.matches_sequential());
    EXPECT_EQ(run(served(model)).status, 0);
}

TEST_F(Service, AModelStartsItsOwnDaemonIfTheSocketIsDead) {
    service.reset();
    EXPECT_TRUE(same(run(model.sequential()), run(model.with("TIDEMARK_SOCKET", socket))));
}

TEST(Units, OfTheDaemonPassVerificationAsInstalled) {
    const Folder prefix;
    fs::create_directory_symlink(built("bin"), prefix / "bin");
    ASSERT_EQ(run({{TIDEMARK_CMAKE, "--install", built("systemd"), "--prefix", prefix.path()}}).status, 0);
    const fs::path units = prefix / "lib/systemd/user";
    const Outcome verified = run(Command{
        {"systemd-analyze", "--user", "verify", units / "tidemark-outputd.socket", units / "tidemark-outputd.service"}}
                                     .with("XDG_RUNTIME_DIR", prefix.path()));
    EXPECT_EQ(verified.status, 0);
    EXPECT_EQ(verified.out + verified.err, "");
}

}  // namespace
}  // namespace tidemark::test
