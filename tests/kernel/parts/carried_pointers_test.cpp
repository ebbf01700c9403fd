#include "kernel/execution/carried_pointers.h"

#include <gtest/gtest.h>

#include <vector>

namespace tidemark::kernel {
namespace {

Content content_of(const std::vector<std::byte>& bytes) {
    return {0, static_cast<std::uint32_t>(bytes.size()), bytes.data()};
}

void expect_found_at_every_offset(const std::vector<std::byte>& plain, Address pointer) {
    for (std::size_t at = 0; at + word_size <= plain.size(); ++at) {
        std::vector<std::byte> bytes = plain;
        std::memcpy(&bytes[at], &pointer, word_size);
        EXPECT_TRUE(may_have_pointer(content_of(bytes))) << at << " of " << bytes.size();
        EXPECT_TRUE(has_pointer(content_of(bytes), [&](Address word) { return word == pointer; }));
    }
}

TEST(APointerInAPayload, IsFoundAtEveryOffset) {
    Region::open();
    for (std::size_t size = 0; size < 70; ++size) {
        for (const std::byte fill : {std::byte{0}, std::byte{0x7f}, std::byte{0xff}}) {
            const std::vector<std::byte> plain(size, fill);
            EXPECT_FALSE(has_pointer(content_of(plain), [](Address) { return true; }));
            for (const Address pointer : {Region::begin(), Region::end() - 1})
                expect_found_at_every_offset(plain, pointer);
        }
    }
}

}  // namespace
}  // namespace tidemark::kernel
