#include "shm/plan.h"

#include <gmock/gmock.h>

namespace tidemark::test {

TEST(Invitation, IsOneWordThatKeepsAnyName) {
    const shm::Invitation sent{{"a name\n\"é\" $(x)", 7, "tcp://host:1", true}, {"token", "node", "@place", "00ff"}};
    EXPECT_THAT(sent.encode(), testing::MatchesRegex("[a-z0-9:]+"));
    const auto received = shm::Introduction::decode(shm::Introduction{sent, 6, 022, ~0ULL}.encode());
    EXPECT_EQ(received.invitation.plan, sent.plan);
    EXPECT_EQ(received.invitation.directions.rendezvous, "@place");
    EXPECT_EQ(received.invitation.directions.link, "00ff");
    EXPECT_EQ(std::tuple(received.index, received.umask, received.file_size_limit), std::tuple(6, 022, ~0ULL));
}

TEST(Invitation, ThatIsCutShortOrOfAnotherVersionIsRefused) {
    const std::string text = shm::Invitation{{"run", 2}, {"token", "node", "@place", "00"}}.encode();
    for (std::size_t size = 0; size < text.size(); ++size) {
        EXPECT_THROW(shm::Invitation::decode(text.substr(0, size)), std::invalid_argument) << size;
    }
    EXPECT_THROW(shm::Invitation::decode("tidemark0" + text.substr(text.find(':'))), std::invalid_argument);
}

TEST(Introduction, OfAKernelBeyondTheCountIsRefused) {
    EXPECT_THROW(shm::Introduction::decode(shm::Introduction{{{"run", 2}}, 2}.encode()), std::invalid_argument);
}

}  // namespace tidemark::test
