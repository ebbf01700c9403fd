#include "outputd/commit/bloom_filter.h"

#include <gtest/gtest.h>

#include <random>

namespace tidemark::test {

TEST(BloomFilter, NeverDeniesAnLpThatWasAdded) {
    std::mt19937_64 random(1);
    outputd::BloomFilter filter;
    std::vector<std::uint64_t> added{0, ~std::uint64_t{0}};
    while (added.size() < 200) added.push_back(random() >> random() % 64);
    for (std::size_t count = 1; count <= added.size(); ++count) {
        filter.add(added[count - 1]);
        for (std::size_t i = 0; i < count; ++i) ASSERT_TRUE(filter.may_contain(added[i]));
    }
}

TEST(BloomFilter, RulesOutMostOtherLpsWhenItHoldsABucketsWorth) {
    outputd::BloomFilter filter;
    for (std::uint64_t lp = 0; lp < 16; ++lp) filter.add(lp);
    int claimed = 0;
    for (std::uint64_t lp = 16; lp < 10'016; ++lp) claimed += filter.may_contain(lp) ? 1 : 0;
    EXPECT_LT(claimed, 300);
    filter.clear();
    EXPECT_FALSE(filter.may_contain(3));
}

}  // namespace tidemark::test
