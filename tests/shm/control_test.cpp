#include "shm/control.h"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <thread>

#include "shm/plan.h"
#include "shm/rendezvous.h"

namespace tidemark::test {
namespace {

class Controls : public testing::Test {
protected:
    std::pair<Descriptor, Descriptor> sockets = shm::Control::make_sockets();
    shm::Control near{std::move(sockets.first)};
    shm::Control far{std::move(sockets.second)};
};

TEST_F(Controls, CarryADescriptorWithMoreBytesThanASocketHolds) {
    const Descriptor file(memfd_create("file", 0));
    ASSERT_EQ(lseek(file.get(), 42, SEEK_SET), 42);
    const std::string text(3 << 20, 'x');
    const std::jthread sender([&] {
        near.send({shm::Signal::returned, shm::StreamId{5}, 6}, file.get(), shm::bytes_in(text));
    });
    const shm::Message message = far.receive().value();
    EXPECT_EQ(message.envelope.stream, shm::StreamId{5});
    EXPECT_EQ(message.envelope.number, 6);
    EXPECT_EQ(lseek(message.descriptor.get(), 0, SEEK_CUR), 42);
    EXPECT_TRUE(message.text() == text);
}

TEST_F(Controls, TellAMessageFromAHangUp) {
    EXPECT_FALSE(far.ready({}));
    near.send({shm::Signal::wake});
    EXPECT_TRUE(far.ready({}));
    EXPECT_FALSE(far.hangs_up({}));
    near = shm::Control(Descriptor());
    EXPECT_TRUE(far.hangs_up({}));
    EXPECT_TRUE(far.receive());
    EXPECT_FALSE(far.receive());
    EXPECT_FALSE(far.send({shm::Signal::done}));
}

TEST_F(Controls, RefuseAMessageOfAnAbsurdSize) {
    const std::string noise(64, '\x7f');
    ASSERT_EQ(write(near.socket(), noise.data(), noise.size()), noise.size());
    EXPECT_THROW(far.receive(), std::runtime_error);
}

TEST(Meeting, APlaceHasOneHolderAndVanishesWithIt) {
    const std::string place = shm::rendezvous_address(shm::make_token());
    EXPECT_FALSE(shm::connect_to(place));
    Descriptor listener = shm::listen_at(place);
    EXPECT_EQ(shm::address_of(listener), place);
    EXPECT_FALSE(shm::listen_at(place));
    const Descriptor caller = shm::connect_to(place);
    EXPECT_EQ(shm::peer_of(shm::accept_from(listener).get()).pid, getpid());
    listener = {};
    EXPECT_TRUE(shm::listen_at(place));
}

}  // namespace
}  // namespace tidemark::test
