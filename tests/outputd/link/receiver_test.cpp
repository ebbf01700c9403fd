#include "outputd/link/receiver.h"

#include <gmock/gmock.h>

#include <list>

#include "records.h"
#include "support/process.h"

namespace tidemark::test {
namespace {

// The daemon of kernel 0, and those of the other kernels, in one thread.
struct Cluster {
    explicit Cluster(std::size_t sources)
        : merge(sources, [this](const shm::Record& record) { text += text_of(record); }) {}

    link::Route route() const { return link::route_to_root(receiver->invitation()); }
    link::Uplink& join(std::size_t source) { return uplinks.emplace_back(route(), source, merge.sources()); }
    void service() {
        for (link::Uplink& uplink : uplinks) uplink.service();
        if (receiver) receiver->service();
    }
    bool until(const std::function<bool()>& condition) {
        return eventually([&] { return service(), condition(); });
    }
    bool all_delivered() {
        return until([&] { return std::ranges::all_of(uplinks, &link::Uplink::done); });
    }

    std::string text;
    outputd::Merge merge;
    std::optional<link::Receiver> receiver{std::in_place, merge, "127.0.0.1"};
    std::list<link::Uplink> uplinks;
};

TEST(Receiver, MergesTheKernelsOfOtherNodes) {
    const auto steps = random_lines(7, 4, 100'000);
    Cluster cluster(4);
    for (std::size_t source = 0; source < 4; ++source) {
        link::Uplink& uplink = cluster.join(source);
        for (const Step& step : steps) give(uplink, source, step);
        uplink.finish({static_cast<int>(source)});
    }
    ASSERT_TRUE(cluster.all_delivered());
    EXPECT_TRUE(cluster.merge.done());
    EXPECT_TRUE(cluster.text == all_text(steps));
    EXPECT_EQ(cluster.receiver->endings().at(3).status, 3);
}

TEST(Receiver, StopsAKernelThatIsAheadUntilTheOthersCatchUp) {
    Cluster cluster(8);
    link::Uplink& ahead = cluster.join(1);
    ASSERT_TRUE(cluster.until([&] { return ahead.introduced(); }));
    const auto record = line(std::string(16'000, 'x'), 1);
    std::size_t given = 0;
    int idle = 0;
    ASSERT_TRUE(cluster.until([&] {
        for (++idle; ahead.wants(); idle = 0, given += 16'000) ahead.add(*record);
        return (idle > 20 && !cluster.merge.wants(1)) || given > 100'000'000;
    }));
    EXPECT_LT(given, 32U << 20);
    EXPECT_EQ(cluster.text.size(), 0);
    ahead.finish({});
    for (const std::size_t source : {0U, 2U, 3U, 4U, 5U, 6U, 7U}) cluster.join(source).finish({});
    ASSERT_TRUE(cluster.all_delivered());
    EXPECT_EQ(cluster.text.size(), given);
}

TEST(Receiver, TakesACallLongerThanAnyMessage) {
    Cluster cluster(1);
    link::Uplink& uplink = cluster.join(0);
    const OwnRecord more(shm::Kind::more, 0, std::string(shm::max_body_size, 'x'));
    for (int count = 0; count < 200; ++count) uplink.add(*more);
    uplink.finish({});
    ASSERT_TRUE(cluster.all_delivered());
    EXPECT_EQ(cluster.text.size(), 200 * shm::max_body_size);
}

TEST(Receiver, AdmitsNoKeyButTheRunsOwn) {
    Cluster cluster(1);
    link::Route route = cluster.route();
    route.keys = {link::new_secret_key(), route.keys.value_or(link::ClientKeys{}).server};
    cluster.uplinks.emplace_back(route, 0, 1).add(*line("forged"));
    EXPECT_THAT([&] { cluster.until([&] { return !cluster.text.empty(); }); },
                testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("key is not among")));
    EXPECT_FALSE(cluster.receiver->arrived(0));
}

TEST(Receiver, IsFoundAmongAddressesThatLeadToAnotherRun) {
    Cluster cluster(1);
    Cluster stranger(1);
    link::Route route = cluster.route();
    route.endpoints.insert(route.endpoints.begin(), stranger.route().endpoints.front());
    link::Uplink& uplink = cluster.uplinks.emplace_back(route, 0, 1);
    uplink.add(*line("found"));
    uplink.finish({});
    ASSERT_TRUE(cluster.until([&] { return stranger.service(), uplink.done(); }));
    EXPECT_EQ(cluster.text, "found");
    EXPECT_FALSE(stranger.receiver->arrived(0));
}

TEST(Receiver, EndsTheOutputWhereALostKernelLeftIt) {
    Cluster cluster(2);
    cluster.join(1).advance({0, {5, 0, 0}});
    cluster.merge.add(0, *line("before", 4));
    cluster.merge.add(0, *line("after", 6));
    ASSERT_TRUE(cluster.until([&] { return !cluster.text.empty(); }));
    cluster.uplinks.clear();
    cluster.receiver->set_patience({});
    ASSERT_TRUE(cluster.until([&] { return cluster.merge.done(); }));
    EXPECT_EQ(cluster.text, "before");
    EXPECT_EQ(cluster.receiver->endings().at(1).failure, "lost the daemon of kernel 1");
}

TEST(Receiver, IsMissedByItsSendersWhenItGoes) {
    Cluster cluster(2);
    link::Uplink& uplink = cluster.join(1);
    ASSERT_TRUE(cluster.until([&] { return uplink.introduced(); }));
    uplink.set_patience({});
    cluster.receiver.reset();
    EXPECT_THAT([&] { cluster.until([] { return false; }); },
                testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("the daemon of kernel 0")));
}

}  // namespace
}  // namespace tidemark::test
