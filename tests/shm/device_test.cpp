#include "shm/device.h"

#include <gmock/gmock.h>
#include <sys/mman.h>

#include "shm/record.h"

namespace tidemark::test {
namespace {

auto throws(const std::string& part) { return testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr(part)); }

shm::Device daemons_view(const shm::Device& device) { return shm::Device(Descriptor(dup(device.descriptor()))); }

TEST(Device, ShowsTheKernelWhatTheDaemonReports) {
    const shm::Device device;
    EXPECT_FALSE(device.failure());
    daemons_view(device).report(shm::Counts{1, 2, 3});
    daemons_view(device).report(shm::Failure{ENOSPC, std::string(10'000, 'x')});
    EXPECT_EQ(device.counts(), (shm::Counts{1, 2, 3}));
    EXPECT_EQ(device.failure().value().error, ENOSPC);
    EXPECT_THAT(device.failure().value().message, testing::StartsWith("xxxx"));
}

TEST(Device, OfAnotherVersionIsRefusedByNumber) {
    const shm::Device device;
    const std::uint32_t version = 77;
    ASSERT_EQ(pwrite(device.descriptor(), &version, sizeof version, 8), sizeof version);
    EXPECT_THAT([&] { daemons_view(device); }, throws("device format 77"));
}

TEST(Device, OtherMemoryIsRefused) {
    const shm::Device device;
    ASSERT_EQ(pwrite(device.descriptor(), "x", 1, 0), 1);
    EXPECT_THAT([&] { daemons_view(device); }, throws("not a Tidemark device"));
    EXPECT_THAT([] { shm::Device(Descriptor(memfd_create("empty", 0))); }, throws("damaged"));
}

TEST(Device, HasNoRingOverItsHeader) {
    const shm::Device device;
    EXPECT_THAT([&] { device.map_ring(shm::RingAddress{8}); }, throws("damaged"));
}

TEST(Device, RefusesMoreLanesThanItHasRoomFor) {
    shm::Device device;
    const shm::RingAddress ring = device.make_ring(4096).address;
    while (device.lanes() < shm::max_lanes) device.add_lane(ring);
    EXPECT_THAT([&] { device.add_lane(ring); }, throws("threads print"));
}

}  // namespace
}  // namespace tidemark::test
