#include <sys/un.h>

#include <csignal>

#include "fixture.h"

namespace tidemark::test {
namespace {

using Unit = CollectorTest;

TEST_F(Unit, PassesSystemdsOwnCheckWhereverItIsInstalled) {
    const fs::path prefix = folder_ / "prefix";
    fs::create_directories(prefix / "bin");
    fs::create_symlink(built("bin/tidemark"), prefix / "bin/tidemark");
    const Outcome install = run({{"cmake", "--install", built("systemd"), "--prefix", prefix}});
    ASSERT_EQ(install.status, 0) << install.err;
    const Outcome check =
        run({{"systemd-analyze", "verify", prefix / "lib/systemd/system/tidemark-collector.service"}});
    EXPECT_EQ(check.status, 0) << check.err;
    EXPECT_THAT(check.err, testing::Not(testing::HasSubstr("tidemark")));
}

TEST_F(Unit, SaysWhenItIsReadyAndStopsCleanly) {
    const std::string path = folder_ / "notify";
    sockaddr_un address{AF_UNIX, {}};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    const Descriptor manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0));
    ASSERT_EQ(bind(manager.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    Process collector(command_.with("NOTIFY_SOCKET", path));
    std::array<char, 64> message{};
    ASSERT_TRUE(eventually([&] { return recv(manager.get(), message.data(), message.size() - 1, 0) > 0; }));
    EXPECT_STREQ(message.data(), "READY=1");
    EXPECT_EQ(run(reader({"runs", "--json"})).out, "[]\n");
    kill(collector.id(), SIGTERM);
    EXPECT_EQ(collector.wait(), 0);
}

}  // namespace
}  // namespace tidemark::test
