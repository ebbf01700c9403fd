#include <gtest/gtest.h>

#include <mutex>
#include <vector>

#include "common/light_lock.h"

namespace tidemark {
namespace {

TEST(LightLock, LetsOneThreadInAtATime) {
    LightLock lock;
    int count = 0;
    std::vector<std::jthread> threads(4);
    for (std::jthread& thread : threads) {
        thread = std::jthread([&] {
            for (int turn = 0; turn < 50; ++turn) {
                const std::scoped_lock held(lock);
                const int seen = count;
                std::this_thread::sleep_for(std::chrono::microseconds(1));
                count = seen + 1;
            }
        });
    }
    threads.clear();
    EXPECT_EQ(count, 200);
}

}  // namespace
}  // namespace tidemark
