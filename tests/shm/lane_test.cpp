#include "shm/lane.h"

#include <gmock/gmock.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <thread>

namespace tidemark::test {
namespace {

constexpr shm::LaneSizes small_lane{.first = 4096, .cap = 16384};

std::string body_for(std::uint64_t number) {
    std::string body(number * 37 % 1500, static_cast<char>(number));
    return body;
}

void write_numbered(shm::LaneWriter& lane, std::uint64_t first, std::uint64_t end) {
    for (std::uint64_t number = first; number < end; ++number)
        lane.write({.lp = number}, shm::bytes_in(body_for(number)));
}

void give_way(unsigned /*waits*/) { std::this_thread::yield(); }

// The daemon's side: a mapping of its own, and a check that each record is the next one, whole.
class NumberedReader {
public:
    explicit NumberedReader(const shm::Device& kernels, std::size_t lane = 0)
        : device_(Descriptor(dup(kernels.descriptor()))), lane_(device_, lane) {}

    void drain() {
        lane_.drain([&](const shm::Record& record) {
            if (record.lp != next_ || shm::text_of(record.body()) != body_for(next_))
                ADD_FAILURE() << "record " << next_;
            ++next_;
        });
    }
    void read_until(std::uint64_t end) {
        for (drain(); next_ < end; drain()) std::this_thread::yield();
    }
    std::uint64_t next() const { return next_; }

private:
    shm::Device device_;
    shm::LaneReader lane_;
    std::uint64_t next_ = 0;
};

std::size_t memory_of(const shm::Device& device) {
    struct stat status {};
    fstat(device.descriptor(), &status);
    return static_cast<std::size_t>(status.st_blocks) * 512;
}

class DamagedLane : public testing::Test {
protected:
    DamagedLane() { write_numbered(lane, 0, 3); }

    void expect_damage() {
        EXPECT_THAT([&] { NumberedReader(device).drain(); },
                    testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("damaged")));
    }
    std::uint64_t& first_length() const { return *reinterpret_cast<std::uint64_t*>(ring.header() + 1); }

    shm::Device device;
    shm::LaneWriter lane{device, give_way, small_lane};
    shm::MappedRing ring = device.map_ring(device.first_ring(0, shm::LaneKind::ordinary));
};

TEST(Lane, KeepsWhatWasReadUntilItIsReleasedEvenWhileItGrows) {
    shm::Device device;
    shm::LaneWriter writer(device, give_way);
    const shm::Device daemons(Descriptor(dup(device.descriptor())));
    shm::LaneReader reader(daemons, 0);
    std::vector<const shm::Record*> held;
    for (std::uint64_t first = 0; first < 2000; first += 100) {
        write_numbered(writer, first, first + 100);
        reader.read([&](const shm::Record& record) { held.push_back(&record); });
    }
    ASSERT_EQ(held.size(), 2000);
    for (std::uint64_t number = 0; number < held.size(); ++number)
        ASSERT_EQ(shm::text_of(held[number]->body()), body_for(number));
    const std::size_t before = memory_of(device);
    reader.release();
    EXPECT_LT(memory_of(device), before);
}

// The reader acts only when the writer is stuck, and once must be enough.
TEST(Lane, KeepsWhatIsHeldBackUntilTheNextReleaseAndStillLeavesItsWriterRoom) {
    shm::Device device;
    std::optional<shm::LaneReader> reader;
    std::vector<const shm::Record*> held;
    int holds = 0;
    const auto pass = [&](unsigned waits) {
        ASSERT_EQ(waits, 0);
        for (const shm::Record* record : std::exchange(held, {}))
            ASSERT_EQ(shm::text_of(record->body()), body_for(record->lp));
        reader->read([&](const shm::Record& record) { held.push_back(&record); });
        if (reader->can_hold_back()) return ++holds, reader->hold_back();
        held.clear();
        reader->release();
    };
    shm::LaneWriter writer(device, pass, {.first = 8192, .cap = 8192});
    reader.emplace(device, 0);
    for (std::uint64_t first = 0, count = 1; first < 20'000; first += count, count = first * 7 % 23 + 1) {
        write_numbered(writer, first, first + count);
        pass(0);
    }
    EXPECT_GT(holds, 100);
}

// Both sides use one mapping here, so that ThreadSanitizer sees them touch the same addresses.
TEST(Ring, CarriesEveryFrameBetweenTwoThreads) {
    constexpr std::uint64_t frames = 20'000;
    shm::Device device;
    const shm::MappedRing memory = device.make_ring(4096);
    const std::jthread writer([&] {
        RingWriter ring(memory.header(), memory.capacity());
        for (std::uint64_t number = 0; number < frames; ++number) {
            const std::string body = body_for(number).substr(0, number % 100);
            std::byte* at = nullptr;
            while ((at = ring.reserve(body.size())) == nullptr) std::this_thread::yield();
            std::ranges::copy(shm::bytes_in(body), at);
            ring.publish();
        }
    });
    RingReader ring(memory.header(), memory.capacity());
    for (std::uint64_t next = 0; next < frames; std::this_thread::yield()) {
        ring.drain([&](shm::Bytes frame) {
            EXPECT_EQ(shm::text_of(frame), body_for(next).substr(0, next % 100));
            ++next;
        });
    }
}

TEST(Lane, EachOfSeveralThreadsHasOneThatKeepsItsOrder) {
    constexpr std::uint64_t records = 2000;
    shm::Device device;
    std::array<std::jthread, 3> writers;
    for (std::jthread& writer : writers) {
        writer = std::jthread([&] {
            shm::LaneWriter lane(device, give_way, {.first = 4096, .cap = 1 << 18});
            write_numbered(lane, 0, records);
        });
    }
    for (std::size_t lane = 0; lane < writers.size(); ++lane) {
        while (device.lanes() <= lane) std::this_thread::yield();
        NumberedReader(device, lane).read_until(records);
    }
    EXPECT_EQ(device.lanes(), writers.size());
}

TEST(Lane, CarriesRecordsToAnotherProcessEvenAfterItsWriterIsGone) {
    constexpr std::uint64_t records = 3000;
    shm::Device device;
    shm::LaneWriter lane(device, give_way, {.first = 4096, .cap = 1 << 18});
    const pid_t child = fork();
    if (child == 0) {
        write_numbered(lane, 0, records);
        raise(SIGKILL);
    }
    NumberedReader reader(device);
    reader.read_until(records - 5);
    waitpid(child, nullptr, 0);
    reader.drain();
    EXPECT_EQ(reader.next(), records);
}

TEST(Lane, GrowsWithoutWaitingAndFreesTheRingsThatItLeaves) {
    shm::Device device;
    shm::LaneWriter lane(device, [](unsigned waits) { ASSERT_EQ(waits, 0); }, {.first = 4096, .cap = 1 << 20});
    write_numbered(lane, 0, 1500);
    const std::size_t unread = memory_of(device);
    NumberedReader reader(device);
    reader.drain();
    EXPECT_EQ(reader.next(), 1500);
    EXPECT_LT(memory_of(device), unread * 2 / 3);
}

TEST(Lane, CarriesBodiesThatWereMadeInItsDraftAsItWrapsAndGrows) {
    shm::Device device;
    shm::LaneWriter lane(device, give_way, {.first = 4096, .cap = 1 << 20});
    NumberedReader reader(device);
    constexpr std::uint64_t count = 3000;
    std::uint64_t drafted = 0;
    for (std::uint64_t number = 0; number < count; ++number) {
        const std::string body = body_for(number);
        const std::span<std::byte> draft = lane.draft();
        std::ranges::fill(draft, std::byte{0xff});  // None of it is the reader's.
        const bool fits = body.size() <= draft.size();
        if (fits) std::ranges::copy(shm::bytes_in(body), draft.begin());
        lane.write({.lp = number}, fits ? shm::Bytes(draft.first(body.size())) : shm::bytes_in(body));
        drafted += fits ? 1 : 0;
        if (number % (1 + number / 100) == 0) reader.drain();
    }
    reader.drain();
    EXPECT_EQ(reader.next(), count);
    EXPECT_GT(drafted, count / 2);
}

TEST(Lane, AtItsCapWaitsForTheReaderAndDropsNothing) {
    shm::Device device;
    std::optional<NumberedReader> reader;
    unsigned stalls = 0;
    const auto read_at_last = [&](unsigned waits) {
        if (waits < 3) return;
        ++stalls;
        reader->drain();
    };
    shm::LaneWriter lane(device, read_at_last, small_lane);
    reader.emplace(device);
    write_numbered(lane, 0, 2000);
    reader->drain();
    EXPECT_EQ(reader->next(), 2000);
    EXPECT_GT(stalls, 50);
    EXPECT_LE(memory_of(device), 4 * small_lane.cap);
}

TEST_F(DamagedLane, AFrameLongerThanTheRingIsAnError) {
    first_length() = ~std::uint64_t{0} - 3;
    expect_damage();
}

TEST_F(DamagedLane, AFrameThatIsNoRecordIsAnError) {
    first_length() = 8;
    expect_damage();
}

TEST_F(DamagedLane, MoreWrittenThanFitsIsAnError) {
    ring.header()->written = 1 << 20;
    expect_damage();
}

TEST_F(DamagedLane, ASuccessorThatLeadsBackwardsIsAnError) {
    ring.header()->next = static_cast<std::uint64_t>(ring.address);
    expect_damage();
}

TEST_F(DamagedLane, ASuccessorOutsideTheDeviceIsAnError) {
    ring.header()->next = (std::uint64_t{1} << 40) + 12;
    expect_damage();
}

}  // namespace
}  // namespace tidemark::test
