#include <gmock/gmock.h>

#include <random>

#include "kernel/globals/log_applier.h"
#include "kernel/globals/pending_writes.h"
#include "kernel/globals/version_lists.h"
#include "kernel/globals/write_map.h"

namespace tidemark::kernel {
namespace {

Key at(double time) { return {.time = time}; }

std::vector<double> stale_times(VersionLists& lists) {
    std::vector<double> times;
    while (const auto reader = lists.take_stale()) times.push_back(reader->key.time);
    return times;
}

TEST(VersionLists, ALateWriteMakesStaleOnlyTheReadersWhoseBytesItChanges) {
    const std::uint64_t memory = 0x0505;
    const Address word = address_of(&memory);
    VersionLists lists;
    lists.read(at(1), {word, word + 1});      // before it
    lists.read(at(3), {word, word + 2});      // overlaps it
    lists.read(at(4), {word + 1, word + 2});  // beside it
    lists.write(at(5), {word, 9, 1, Operation::set});
    lists.read(at(6), {word, word + 1});  // behind a later write

    lists.write(at(2), {word, 5, 1, Operation::set});
    EXPECT_THAT(stale_times(lists), testing::IsEmpty());
    lists.write(at(2.5), {word, 1, 1, Operation::add});
    EXPECT_THAT(stale_times(lists), testing::ElementsAre(3));
    EXPECT_EQ(memory, 0x0505);
}

TEST(VersionLists, SparesAReaderWhoseValueIsRightAgain) {
    const std::uint64_t memory = 0;
    const Address word = address_of(&memory);
    VersionLists lists;
    lists.read(at(2), {word, word + 8});
    lists.write(at(1), {word, 7, 8, Operation::set});
    lists.retract(at(1), word);
    EXPECT_THAT(stale_times(lists), testing::IsEmpty());
}

// An LP that has adopted the other half of the word may be changing it.
TEST(VersionLists, LoadNoBytesButThoseThatAreUsed) {
    const std::uint64_t memory = 0xAAAA'AAAA'0000'0705;
    const Address word = address_of(&memory);
    VersionLists lists;
    lists.write(at(1), {word, 1, 1, Operation::add});
    EXPECT_EQ(lists.read(at(2), {word, word + 1}), 0x06);
    EXPECT_EQ(lists.read(at(3), {word, word + 2}), 0x0706);
    EXPECT_THAT(stale_times(lists), testing::IsEmpty());
}

// Each event reads some bytes, and changes others by what it read. They run in any order, and again when stale.
TEST(VersionLists, EndsWithTheSequentialValuesInWhateverOrderEventsRun) {
    constexpr unsigned events = 40;
    unsigned repeated = 0;
    for (unsigned seed = 0; seed < 200; ++seed) {
        std::uint64_t memory = seed;
        const Address word = address_of(&memory);
        const auto bytes_for = [&](unsigned choice) {
            const Address size = Address{1} << choice % 4;
            const Address begin = word + choice / 4 % (word_size - size + 1);
            return Extent{begin, begin + size};
        };
        const auto source_of = [&](unsigned event) { return bytes_for(event * 7 + seed); };
        const auto change_of = [&](unsigned event, std::uint64_t value) {
            const Extent target = bytes_for(event * 11 + seed / 3);
            const std::uint64_t seen = (value & source_of(event).mask()) >> source_of(event).shift();
            return Change{target.begin, seen * 31 + event, static_cast<std::uint8_t>(target.size()),
                          static_cast<Operation>((event + seed) % 5)};
        };
        std::uint64_t expected = memory;
        for (unsigned event = 0; event < events; ++event) expected = change_of(event, expected).on_word(expected);

        VersionLists lists;
        std::set<unsigned> waiting;
        for (unsigned event = 0; event < events; ++event) waiting.insert(event);
        for (std::mt19937 random(seed); !waiting.empty();) {
            const auto next = std::next(waiting.begin(), static_cast<long>(random() % 4 % waiting.size()));
            const unsigned event = waiting.extract(next).value();
            lists.write(at(event), change_of(event, lists.read(at(event), source_of(event))));
            for (; const auto reader = lists.take_stale(); ++repeated) {
                lists.retract(reader->key, word);
                waiting.insert(static_cast<unsigned>(reader->key.time));
            }
            lists.prune(waiting.empty() ? Key::never() : at(*waiting.begin()));
        }
        lists.take_results([](const Change& result) { result.apply(); });
        ASSERT_EQ(memory, expected) << seed;
    }
    EXPECT_GT(repeated, 1000);
}

TEST(WriteLog, SumsRealNumbersInTheOrderOfTheKeys) {
    std::mt19937 random(1);
    std::vector<std::pair<double, double>> terms;
    double expected = 0;
    for (int time = 0; time < 1000; ++time)
        expected += terms.emplace_back(time, std::ldexp(random(), static_cast<int>(random() % 40) - 70)).second;
    std::ranges::shuffle(terms, random);

    double sum = 0;
    double as_they_came = 0;
    std::uint8_t count = 0;
    std::array<WriteLog, 3> write_logs;
    for (const auto& [time, term] : terms) {
        WriteLog& write_log = write_logs.at(random() % 3);
        const Change change{address_of(&sum), std::bit_cast<std::uint64_t>(term), sizeof sum, Operation::real_add};
        write_log.add_ordered(at(time), change);
        write_log.add_unordered({address_of(&count), 1, sizeof count, Operation::add});
        if (random() % 50 == 0) write_log.sort_newest();
        as_they_came += term;
    }
    WriteLog::apply(std::array{&write_logs.at(0), &write_logs.at(1), &write_logs.at(2)});
    ASSERT_NE(as_they_came, expected);
    EXPECT_EQ(sum, expected);
    EXPECT_EQ(count, 1000 % 256);
}

void commit_and_hand_in(PendingWrites& pending_writes, WriteLog& write_log, LogApplier& log_applier, std::size_t worker,
                        std::size_t gvt, std::mt19937& random) {
    pending_writes.commit_before(at(static_cast<double>(gvt)), write_log);
    write_log.sort_newest();
    if (random() % 2 == 0) log_applier.hand_in(worker, write_log, pending_writes.frontier());
    if (random() % 3 == 0) log_applier.catch_up();
}

// Two workers run events at random and undo some. Each event's changes do not commute, with each other or another's.
TEST(PendingWrites, ReachMemoryInTheOrderOfTheKeysUnlessTheyAreWithdrawn) {
    for (unsigned seed = 0; seed < 40; ++seed) {
        std::mt19937 random(seed);
        std::uint64_t hash = 0;
        std::uint64_t sum = 0;
        std::array<PendingWrites, 2> pending_writes;
        std::array<WriteLog, 2> write_logs;
        LogApplier log_applier(2);
        log_applier.expect(2);
        struct Standing {
            std::size_t worker, place;
            std::vector<Change> changes{};
        };
        std::map<std::size_t, Standing> standing;  // by time
        std::size_t gvt = 0;
        const auto commit = [&] {
            for (std::size_t worker = 0; worker < 2; ++worker)
                commit_and_hand_in(pending_writes.at(worker), write_logs.at(worker), log_applier, worker, gvt, random);
        };
        for (int round = 0; round < 3000; ++round) {
            if (random() % 100 == 0) gvt += random() % 150, commit();
            const std::size_t time = gvt + random() % (10 + 10 * seed);
            if (const auto undone = standing.extract(time)) {
                pending_writes.at(undone.mapped().worker)
                    .withdraw(undone.mapped().place % (1U << PendingWrites::place_bits));
                if (random() % 2 == 0) continue;
            }
            Standing& step = standing[time] = {random() % 2, 0};
            PendingWrites& own = pending_writes.at(step.worker);
            const auto add = [&](const Change& change, PendingWrites::Kind kind) {
                ASSERT_TRUE(!own.is_full() || own.grow());
                own.add(at(static_cast<double>(time)), step.changes.emplace_back(change), kind);
            };
            for (auto left = 1 + random() % 4; left != 0; --left) {
                const Operation operation = random() % 2 == 0 ? Operation::add : Operation::bit_xor;
                add({address_of(&hash), random(), sizeof hash, operation}, PendingWrites::Kind::logged);
                add({address_of(&sum), random() % 3, sizeof sum, Operation::add}, PendingWrites::Kind::summed);
            }
            step.place = own.close();
        }
        EXPECT_NE(hash, 0) << "nothing was applied before the pause, with seed " << seed;
        gvt += 1000;
        commit();
        EXPECT_EQ(pending_writes[0].size() + pending_writes[1].size(), 0);
        std::vector all{&write_logs.at(0), &write_logs.at(1)};
        log_applier.list_write_logs(all);
        WriteLog::apply(all);
        const std::pair found(std::exchange(hash, 0), std::exchange(sum, 0));
        for (const auto& [time, step] : standing) std::ranges::for_each(step.changes, &Change::apply);
        EXPECT_EQ(found, std::pair(hash, sum)) << seed;
    }
}

TEST(LogApplier, WaitsForEveryWorkerAndLeavesTheRestInTheirWriteLogs) {
    std::uint64_t last = 0;
    LogApplier log_applier(2);
    log_applier.expect(2);
    WriteLog busy;
    WriteLog idle;
    for (std::uint64_t time = 1; time <= 2 * LogApplier::most; ++time) {
        busy.add_ordered(at(static_cast<double>(time)), {address_of(&last), time, sizeof last, Operation::set});
        log_applier.hand_in(0, busy, at(static_cast<double>(time + 1)));
    }
    EXPECT_EQ(last, 0);
    EXPECT_EQ(busy.ordered_changes(), LogApplier::most);
    log_applier.hand_in(1, idle, at(100));
    log_applier.catch_up();
    EXPECT_EQ(last, 99);
}

TEST(PendingWrites, KeepAnAndWithZero) {
    PendingWrites pending_writes;
    pending_writes.grow();
    pending_writes.add(at(1), {8, 0, 8, Operation::bit_or}, PendingWrites::Kind::summed);
    EXPECT_EQ(pending_writes.open(), 0);
    pending_writes.add(at(1), {8, 0, 8, Operation::bit_and}, PendingWrites::Kind::summed);
    EXPECT_EQ(pending_writes.open(), 1);
}

class WriteMapOfOneVariable : public testing::Test {
protected:
    static constexpr Extent variable{4096, 8192};
    static constexpr Extent first{4096, 4104};

    void write(Extent bytes, Operation operation, std::uint64_t now) {
        write_map.note_write(bytes, operation, now, [] { return Area{variable, "variable"}; });
    }
    Treatment treatment_of(Extent bytes) const {
        const WriteMap::Range* range = write_map.first_in(bytes);
        return range == nullptr ? Treatment::frozen : range->treatment;
    }

    WriteMap write_map{100};
};

TEST_F(WriteMapOfOneVariable, KeepsFrozenWhatIsWrittenByOneEventOrSeldom) {
    for (const std::uint64_t now : {1U, 1U, 200U, 400U}) write(first, Operation::set, now);
    EXPECT_EQ(treatment_of(variable), Treatment::frozen);
}

TEST_F(WriteMapOfOneVariable, PaysOnlyForWhatEventsKeepDoing) {
    for (const std::uint64_t now : {1U, 2U}) write(first, Operation::add, now);
    EXPECT_EQ(treatment_of(first), Treatment::summed);
    write(first, Operation::bit_or, 3);
    EXPECT_EQ(treatment_of(first), Treatment::logged);
    for (const std::uint64_t now : {4U, 300U}) write_map.note_read(first, now);
    EXPECT_EQ(treatment_of(first), Treatment::logged);
    write_map.note_read(first, 301);
    EXPECT_EQ(treatment_of(first), Treatment::versioned);
    EXPECT_EQ(treatment_of({first.end, variable.end}), Treatment::frozen);
}

TEST_F(WriteMapOfOneVariable, ExpectsARareUpdateAgainUnlessItIsRead) {
    write(first, Operation::add, 1);
    EXPECT_EQ(treatment_of(first), Treatment::summed);
    write_map.note_read(first, 2);
    write(first, Operation::add, 500);
    EXPECT_EQ(treatment_of(first), Treatment::frozen);
}

TEST_F(WriteMapOfOneVariable, AgreesWithItsCursorAndItsLoadFilter) {
    std::mt19937 random(1);
    const auto some_bytes = [&](Address most) {
        const Address begin = variable.begin + random() % 1000;
        return Extent{begin, begin + 1 + random() % most};
    };
    for (std::uint64_t now = 1; now < 20; now += 2) {
        const Extent bytes = some_bytes(12);
        for (const std::uint64_t again : {now, now + 1}) write(bytes, Operation::set, again);
    }
    WriteMap::Cursor cursor(write_map);
    const contract::LoadFilter load_filter = write_map.load_filter();
    unsigned passed = 0;
    for (int i = 0; i < 5000; ++i) {
        const Extent load = some_bytes(contract::short_access);
        ASSERT_EQ(cursor.is_frozen(load), write_map.first_in(load) == nullptr);
        const Address words = (load.end - 1) / word_size + 1 - load.begin / word_size;
        if (load_filter.clear_words[load.begin / word_size & load_filter.mask] < words) continue;
        ASSERT_EQ(write_map.first_in(load), nullptr);
        ++passed;
    }
    EXPECT_GT(passed, 2000);
}

TEST_F(WriteMapOfOneVariable, TakesAllOfAnArrayOnceManyElementsAreWritten) {
    for (Address i = 0; i < 30; ++i) write({first.begin + 8 * i, first.end + 8 * i}, Operation::add, 1 + i);
    EXPECT_EQ(treatment_of({variable.end - 8, variable.end}), Treatment::summed);
}

}  // namespace
}  // namespace tidemark::kernel
