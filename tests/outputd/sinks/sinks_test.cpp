#include "outputd/sinks/sinks.h"

#include <fcntl.h>
#include <gmock/gmock.h>

#include <random>

#include "../records.h"
#include "support/process.h"

namespace tidemark::test {
namespace {

class Sinking : public testing::Test {
protected:
    void apply(shm::Kind kind, unsigned stream, const std::string& body = "") {
        sinks.apply(Made({.stream = shm::StreamId{stream}, .kind = kind}, body).record());
    }
    void apply_later(shm::Kind kind, unsigned stream, const std::string& body = "") {
        waiting.push_back(Made({.stream = shm::StreamId{stream}, .kind = kind}, body));
    }
    void apply_waiting() {
        std::vector<outputd::RecordRef> records;
        for (const Made& made : waiting) records.push_back(outputd::RecordRef::of(made.record()));
        sinks.apply_all(records);
        waiting.clear();
    }
    void open(unsigned stream, char mode, const std::string& name) {
        apply(shm::Kind::open, stream, mode + (folder / name).string());
    }
    void borrow(unsigned stream, const fs::path& path, shm::Buffering buffering) {
        Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND, S_IRWXU));
        sinks.borrow(shm::StreamId{stream}, std::move(file), {buffering, 0, 0});
    }

    Folder folder;
    outputd::Sinks sinks;
    std::vector<Made> waiting;
};

TEST_F(Sinking, StdoutIsWrittenAtOnceAndAFileWhenStdioWould) {
    borrow(0, folder / "out", shm::Buffering::full);
    open(3, 'w', "file");
    apply(shm::Kind::output, 0, "watched");
    apply(shm::Kind::output, 3, "held");
    sinks.write_due();
    EXPECT_EQ(read_file(folder / "out"), "watched");
    EXPECT_EQ(read_file(folder / "file"), "");
    apply(shm::Kind::flush, ~0U);
    sinks.write_due();
    EXPECT_EQ(read_file(folder / "file"), "held");
}

TEST_F(Sinking, ARecallReturnsWhatStdioWouldHoldAndHowFarStdoutIsAhead) {
    borrow(0, folder / "out", shm::Buffering::full);
    open(3, 'w', "file");
    apply(shm::Kind::output, 0, "abc");
    apply(shm::Kind::output, 3, "held");
    std::vector<std::pair<std::size_t, std::string>> returned;
    sinks.return_all([&](shm::StreamId, const outputd::Sink& sink) {
        returned.emplace_back(sink.ahead(), shm::text_of(sink.unwritten()));
    });
    EXPECT_THAT(returned, testing::ElementsAre(std::pair(3, ""), std::pair(0, "held")));
    EXPECT_THROW(apply(shm::Kind::output, 0, "late"), std::runtime_error);
}

TEST_F(Sinking, StreamsThatShareAFileLeaveTheBytesThatStdioLeaves) {
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        std::mt19937_64 random(seed);
        const std::string name = std::to_string(seed);
        std::array<FILE*, 3> files{};
        for (int step = 0; step < 600; ++step) {
            const auto stream = static_cast<unsigned>(random() % files.size());
            FILE*& file = files.at(stream);
            if (file == nullptr) {
                const char* mode = random() % 4 == 0 ? "w" : "a";
                file = std::fopen((folder / (name + "-stdio")).c_str(), mode);
                apply_later(shm::Kind::open, 3 + stream, *mode + (folder / name).string());
            } else if (const auto choice = random() % 60; choice == 0) {
                std::fclose(std::exchange(file, nullptr));
                apply_later(shm::Kind::close, 3 + stream);
            } else if (choice == 1) {
                std::fflush(file);
                apply_later(shm::Kind::flush, 3 + stream);
            } else {
                const std::string text(1 + random() % (choice == 2 ? 9000 : 400), static_cast<char>('a' + step % 26));
                std::fputs(text.c_str(), file);
                apply_later(shm::Kind::output, 3 + stream, text);
            }
            if (random() % 10 == 0) apply_waiting(), sinks.write_due();
        }
        for (unsigned stream = 0; stream < files.size(); ++stream) {
            if (files.at(stream) == nullptr) continue;
            std::fclose(files.at(stream));
            apply_later(shm::Kind::close, 3 + stream);
        }
        apply_waiting();
        ASSERT_TRUE(read_file(folder / name) == read_file(folder / (name + "-stdio"))) << "seed " << seed;
    }
}

TEST_F(Sinking, OneFullDiskDoesNotKeepTheOtherFilesFromBeingWritten) {
    open(3, 'w', "file");
    borrow(4, "/dev/full", shm::Buffering::full);
    apply(shm::Kind::output, 3, "kept");
    apply(shm::Kind::output, 4, "lost");
    EXPECT_THAT([&] { sinks.write_all(); },
                testing::ThrowsMessage<std::system_error>(testing::HasSubstr("/dev/full: No space left")));
    EXPECT_EQ(read_file(folder / "file"), "kept");
}

TEST_F(Sinking, ImpossibleRecordsAreErrors) {
    open(3, 'w', "file");
    EXPECT_THROW(open(3, 'w', "again"), std::runtime_error);
    EXPECT_THROW(open(1U << 30, 'w', "far"), std::runtime_error);
    EXPECT_THROW(open(4, 'w', "no/folder"), std::system_error);
    EXPECT_THROW(apply(shm::Kind::output, 9, "x"), std::runtime_error);
    EXPECT_THROW(apply(shm::Kind{99}, 3), std::runtime_error);
}

}  // namespace
}  // namespace tidemark::test
