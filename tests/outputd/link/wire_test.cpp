#include "outputd/link/wire.h"

#include <gmock/gmock.h>

#include "outputd/link/log_file.h"
#include "records.h"
#include "support/process.h"

namespace tidemark::test {
namespace {

using namespace std::string_literals;

std::string some_entries() {
    link::EntryWriter writer(false);
    for (const Step& step : random_lines(1, 1, 12)) {
        writer.advance({step.stage, (*step.record).position()});
        writer.add(shm::Kind::output, shm::standard_output, text_of(*step.record));
    }
    return writer.take(link::Ending{3, "cause"});
}

TEST(Wire, KeepsTheBytesOfVersionOne) {
    link::EntryWriter writer(true);
    writer.add(shm::Kind::output, shm::standard_error, "a");
    writer.add(shm::Kind::output, shm::standard_error, "b");
    writer.report_gvt(2);
    const std::string entries = writer.take(link::Ending{7});
    EXPECT_EQ(entries, "\5\0\0\0\0\0\0\0\0"s + "\6\0\0\0\0\0\0\xf0\xff"s + std::string(12, '\0') + "\0\1\0\0\0\2\0ab"s +
                           "\7\0\0\0\0\0\0\0\x40"s + "\10\7\0\0\0\0\0\0\0"s);
    EXPECT_EQ(link::encode(link::Batch{{"r", {1}, 2, 3, {4}}, 5, 6, 7, "e"}),
              "TDMK\1\0\1\1\0\0\0r\1"s + std::string(15, '\0') + "\2\0\0\0\3\0\0\0\4"s + std::string(15, '\0') +
                  "\5\0\0\0\6\0\0\0\0\0\0\0\7\0\0\0\0\0\0\0\1\0\0\0e"s);
}

TEST(Wire, RefusesEveryShortenedMessage) {
    const std::string whole = link::encode(link::Batch{{"run", {}, 0, 1, {1}}, 0, 0, 0, "entries"});
    EXPECT_EQ(std::get<link::Batch>(link::decode(whole)).entries, "entries");
    for (std::size_t size = 0; size < whole.size(); ++size) {
        EXPECT_THROW(link::decode(whole.substr(0, size)), link::Malformed) << size;
    }
}

TEST(Wire, NamesBothVersionsWhenTheyDiffer) {
    std::string message = link::encode(link::List{});
    message[4] = 9;
    EXPECT_THAT([&] { link::decode(message); },
                testing::ThrowsMessage<link::Malformed>(testing::HasSubstr("version 9, and only 1 to 2")));
}

TEST(Wire, MergesOrRefusesDamagedEntries) {
    const std::string whole = some_entries();
    std::mt19937 random(1);
    int refused = 0;
    for (int round = 0; round < 5000; ++round) {
        std::string entries = whole;
        for (int count = 0; count < 2; ++count) entries[random() % entries.size()] = static_cast<char>(random());
        try {
            const auto records = link::inspect(entries).records;
            std::uint64_t merged = 0;
            outputd::Merge merge(2, [&](const shm::Record&) { ++merged; });
            link::feed(entries, merge, 1);
            merge.finish(0);
            merge.drain();
            ASSERT_EQ(merged, records);
        } catch (const link::Malformed&) {
            ++refused;
        }
    }
    EXPECT_THAT(refused, testing::AllOf(testing::Gt(100), testing::Lt(4900)));
}

TEST(LogFile, KeepsTheWholeFramesOfAFileCutAnywhere) {
    const Folder folder;
    link::LogFile original(folder / "log", "v1\n");
    const std::uint64_t first_end = original.append("first").offset + 5;
    original.append("second");
    const std::string bytes = read_file(folder / "log");
    const auto frames = [&] {
        std::string seen;
        link::LogFile(folder / "log", "v1\n", [&](const auto&, std::string_view frame) { seen += frame; }).append("+");
        return seen;
    };
    for (std::size_t size = 3; size < bytes.size(); ++size) {
        for (const std::string& rest : {""s, std::string(40, '\0')}) {
            write_file(folder / "log", bytes.substr(0, size) + rest);
            const std::string kept = size < first_end ? "" : "first";
            EXPECT_EQ(frames(), kept) << size;
            EXPECT_EQ(frames(), kept + "+") << size;
        }
    }
    write_file(folder / "log", "v2\n");
    EXPECT_THROW(frames(), link::Malformed);
}

}  // namespace
}  // namespace tidemark::test
