#include "outputd/records/stdio_buffer.h"

#include <gtest/gtest.h>
#include <stdio_ext.h>

#include <memory>
#include <random>

namespace tidemark::test {
namespace {

// `longest` is the most bytes in one call.
void compare_with_glibc(int mode, shm::Buffering buffering, std::size_t size, std::size_t longest) {
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        std::mt19937_64 random(seed);
        std::vector<char> storage(size);
        const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen("/dev/null", "w"), std::fclose);
        ASSERT_EQ(std::setvbuf(file.get(), storage.data(), mode, size), 0);
        outputd::StdioBuffer predicted(buffering, size, 0, true);
        for (int call = 0; call < 300; ++call) {
            if (random() % 20 == 0) {
                std::fflush(file.get());
                predicted.flush();
            }
            // Whole buffers are the edge cases, so they come often.
            std::string text(random() % 8 == 0 && longest > size ? size * (1 + random() % 2) : 1 + random() % longest,
                             'x');
            if (random() % 2 == 0) text[random() % text.size()] = '\n';
            std::fwrite(text.data(), 1, text.size(), file.get());
            predicted.put(shm::bytes_in(text));
            ASSERT_EQ(predicted.held(), __fpending(file.get()))
                << "seed " << seed << ", call " << call << " of " << text.size() << " bytes";
        }
    }
}

TEST(StdioBuffer, HoldsWhatGlibcHoldsWhenFullyBuffered) {
    compare_with_glibc(_IOFBF, shm::Buffering::full, 4096, 100);
    compare_with_glibc(_IOFBF, shm::Buffering::full, 4096, 10'000);
    compare_with_glibc(_IOFBF, shm::Buffering::full, 128, 300);
    compare_with_glibc(_IOFBF, shm::Buffering::full, 50, 70);
}

TEST(StdioBuffer, HoldsWhatGlibcHoldsWhenLineBuffered) {
    compare_with_glibc(_IOLBF, shm::Buffering::line, 1024, 100);
    compare_with_glibc(_IOLBF, shm::Buffering::line, 1024, 3000);
}

TEST(StdioBuffer, HoldsNothingWhenUnbuffered) { compare_with_glibc(_IONBF, shm::Buffering::none, 1, 100); }

void compare_with_single_calls(shm::Buffering buffering, std::size_t size) {
    std::mt19937_64 random(size);
    outputd::StdioBuffer singly(buffering, size, random() % (2 * size), true);
    for (int round = 0; round < 3000; ++round) {
        outputd::StdioBuffer together = singly;
        const std::size_t longest = std::min(together.longest_short_call(), 2 * size);
        std::size_t sum = 0;
        for (auto calls = random() % 5; calls != 0; --calls) {
            const std::string text(random() % 4 == 0 ? longest : random() % (longest + 1), '\n');
            if (!text.empty()) singly.put(shm::bytes_in(text));
            sum += text.size();
        }
        together.put_short_calls(sum);
        ASSERT_EQ(together.held(), singly.held()) << "size " << size << ", round " << round;
        singly.put(shm::bytes_in(std::string(1 + random() % (2 * size), 'x')));
    }
}

TEST(StdioBuffer, TakesShortCallsTogetherAsItWouldOneByOne) {
    for (const shm::Buffering buffering : {shm::Buffering::none, shm::Buffering::line, shm::Buffering::full}) {
        for (const std::size_t size : {50U, 128U, 4096U}) compare_with_single_calls(buffering, size);
    }
    EXPECT_EQ(outputd::StdioBuffer(shm::Buffering::full, 4096, 0).longest_short_call(), 4095);
}

}  // namespace
}  // namespace tidemark::test
