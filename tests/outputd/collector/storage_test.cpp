#include <fstream>
#include <thread>

#include "fixture.h"

namespace tidemark::test {
namespace {

using shm::Kind;
using testing::HasSubstr;
using Storage = CollectorTest;

// Random calls on a few files, made through real stdio in `folder` and as records of several kernels.
std::vector<Step> random_calls(unsigned seed, std::size_t sources, std::size_t count, const fs::path& folder) {
    std::mt19937 random(seed);
    fs::create_directories(folder / "files/sub");
    std::array<FILE*, 7> open{std::fopen((folder / "stdout").c_str(), "w"),
                              std::fopen((folder / "stderr").c_str(), "w")};
    std::vector<Step> steps;
    const auto record = [&](Kind kind, std::uint32_t stream, const std::string& body = {}) {
        steps.push_back(
            {random() % sources, 1, false, {kind, stream, body, {static_cast<double>(steps.size()), 0, 0}}});
    };
    while (steps.size() < count) {
        const auto stream = static_cast<std::uint32_t>(random() % open.size());
        const auto choice = random() % 200;
        FILE*& file = open.at(stream);
        if (file == nullptr) {
            const std::string name = std::array{"a", "b c", "sub/d", "e", "f"}.at(random() % 5);
            const std::string mode = choice < 40 ? "w" : "a";
            file = std::fopen((folder / "files" / name).c_str(), mode.c_str());
            record(Kind::open, stream, mode + name);
        } else if (choice == 0 && stream > 1) {
            std::fclose(std::exchange(file, nullptr));
            record(Kind::close, stream);
        } else if (choice == 1) {
            std::fflush(file);
            record(Kind::flush, stream);
        } else {
            std::string text = std::to_string(steps.size()) + std::string(random() % 200, '.') + "\n";
            if (choice == 2) text.resize(4096 * (1 + random() % 2), '-');
            std::fputs(text.c_str(), file);
            record(Kind::output, stream, text);
        }
    }
    for (std::uint32_t stream = 0; stream < open.size(); ++stream) {
        if (open.at(stream) != nullptr && std::fclose(open.at(stream)) == 0) record(Kind::close, stream);
    }
    return steps;
}

void expect_same_files(const fs::path& expected, const fs::path& actual) {
    for (const auto& entry : fs::recursive_directory_iterator(expected)) {
        const fs::path name = entry.path().lexically_relative(expected);
        EXPECT_TRUE(entry.is_directory() || read_file(entry) == read_file(actual / name)) << name;
    }
}

class Crashes : public CollectorTest, public testing::WithParamInterface<std::size_t> {};

TEST_P(Crashes, LeaveTheFilesThatStdioWrites) {
    const std::size_t sources = GetParam();
    const auto steps = random_calls(static_cast<unsigned>(sources), sources, 60'000, folder_ / "expected");
    const link::Route to = route("run");
    for (std::size_t source = 0; source < sources; ++source) sender(to, source, sources);
    std::mt19937 random(1);
    std::vector<std::size_t> given(sources);
    const auto give_until = [&](const std::function<std::size_t(std::size_t)>& limit) {
        std::size_t source = 0;
        for (link::Uplink& uplink : senders_) {
            for (const auto end = std::min(limit(given[source]), steps.size()); given[source] < end; ++given[source]) {
                give(uplink, source, steps[given[source]]);
            }
            uplink.flush();
            ++source;
        }
    };
    for (int crash = 0; crash < 8; ++crash) {
        // With no patience, a restart also makes a checkpoint, while some kernels are ahead of the merge.
        crash == 4 ? start_with({"--patience", "0"}) : start();
        ASSERT_TRUE(all_delivered());
        for (auto burst = 2 + random() % 10; burst > 0; --burst) {
            give_until([&](std::size_t done) { return done + random() % 2000; });
            service();
            std::this_thread::sleep_for(std::chrono::microseconds(random() % 3000));
        }
        kill_collector();
    }
    start();
    give_until([&](std::size_t) { return steps.size(); });
    for (link::Uplink& uplink : senders_) uplink.finish({});
    ASSERT_TRUE(all_delivered());
    expect_same_files(folder_ / "expected", runs_ / "run");
    EXPECT_EQ(listed("run")["state"], "finished");
}

INSTANTIATE_TEST_SUITE_P(Kernels, Crashes, testing::Values(1, 3));

TEST_F(Storage, WhatWasAcknowledgedSurvivesTheLossOfAllThatWasNotSynced) {
    start();
    link::Uplink& uplink = sender(route("run"));
    uplink.add(*line("first\n"));
    ASSERT_TRUE(all_delivered());
    kill_collector();
    fs::resize_file(runs_ / "run/stdout", 2);
    std::ofstream(runs_ / "run/.journal", std::ios::app) << "half of a frame";
    start();
    EXPECT_EQ(stored("run/stdout"), "first\n");
    uplink.add(*line("second\n"));
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(stored("run/stdout"), "first\nsecond\n");
}

TEST_F(Storage, NothingIsAcknowledgedOrShownWhileTheDiskFails) {
    write_file(folder_ / "full", "");
    command_ = command_.with("LD_PRELOAD", built("tests/outputd/collector/libfailing-fsync.so"))
                   .with("DISK_IS_FULL", folder_ / "full")
                   .with("ASAN_OPTIONS", "verify_asan_link_order=0");
    start();
    link::Uplink& uplink = sender(route("run"));
    uplink.add(*line("kept\n"));
    ASSERT_TRUE(until([&] { return uplink.delivered() || uplink.trouble().find("No space left") != npos; }));
    EXPECT_FALSE(uplink.delivered());
    EXPECT_EQ(stored("run/stdout"), "");
    Process tail(reader({"tail", "--follow", "run"}));
    uplink.finish({});
    fs::remove(folder_ / "full");
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(tail.wait(), 0);
    EXPECT_EQ(tail.out(), "kept\n");
    EXPECT_EQ(stored("run/stdout"), "kept\n");
}

TEST_F(Storage, ARunPastTheQuotaWaitsAloneAndGoesOnUnderALargerOne) {
    start_with({"--quota", "1 MB"});
    link::Uplink& uplink = sender(route("large"));
    std::string expected;
    for (unsigned i = 0; i < 300; ++i) {
        const std::string text = std::to_string(i) + std::string(10'000, '.');
        uplink.add(*line(text));
        expected += text;
    }
    uplink.finish({});
    uplink.set_patience(std::chrono::hours(1));
    ASSERT_TRUE(until([&] { return uplink.delivered() || uplink.trouble().find("--quota") != npos; }));
    sender(route("small")).add(*line("fits"));
    ASSERT_TRUE(until([&] { return stored("small/stdout") == "fits"; }));
    EXPECT_LT(stored("large/stdout").size(), 1'400'000);
    kill_collector();
    command_.words.back() = "1G";
    start();
    ASSERT_TRUE(all_delivered());
    EXPECT_TRUE(stored("large/stdout") == expected);
    command_.words.back() = "much";
    EXPECT_TRUE(refused(run(command_), 2, {"--quota", "much"}));
}

TEST_F(Storage, TheJournalOfALongRunStaysShort) {
    start();
    link::Uplink& uplink = sender(route("run"));
    const auto record = line(std::string(16'000, 'x'));
    int left = 5000;
    ASSERT_TRUE(until([&] {
        for (; left > 0 && uplink.wants(); --left) uplink.add(*record);
        return left == 0 && uplink.delivered();
    }));
    uplink.add(*line("end"));
    ASSERT_TRUE(all_delivered());
    EXPECT_LT(fs::file_size(runs_ / "run/.journal"), 20'000'000);
    kill_collector();
    start();
    uplink.finish({});
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(fs::file_size(runs_ / "run/stdout"), 80'000'003);
    EXPECT_TRUE(eventually([&] { return fs::file_size(runs_ / "run/.journal") < 1000; }));
}

TEST_F(Storage, ARunHasMoreOpenFilesThanTheCollectorHasDescriptors) {
    command_ = command_.in_shell("ulimit -n 64; exec \"$@\"");
    start();
    link::Uplink& uplink = sender(route("run"));
    for (std::uint32_t file = 2; file < 200; ++file) {
        uplink.add(*OwnRecord(Kind::open, file, "w" + std::to_string(file)));
        uplink.add(*OwnRecord(Kind::output, file, std::to_string(file)));
    }
    ASSERT_TRUE(all_delivered());
    for (int file = 2; file < 200; ++file) EXPECT_EQ(stored("run/files/" + std::to_string(file)), std::to_string(file));
}

TEST_F(Storage, FilesAreNamedFromTheModelsDirectory) {
    start();
    link::Route to = route("run");
    to.directory = "/home/model";
    link::Uplink& uplink = sender(to);
    for (const std::string path : {"/home/model/out/a", "./out//a", "../b", "/dev/null", "/dev/stderr"}) {
        uplink.add(*OwnRecord(Kind::open, 2, "a" + path));
        uplink.add(*OwnRecord(Kind::output, 2, path + "\n"));
        uplink.add(*OwnRecord(Kind::close, 2));
    }
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(stored("run/files/out/a"), "/home/model/out/a\n./out//a\n");
    EXPECT_EQ(stored("run/files/_absolute/home/b"), "../b\n");
    EXPECT_EQ(stored("run/stderr"), "/dev/stderr\n");
    EXPECT_FALSE(fs::exists(runs_ / "run/files/_absolute/dev"));
}

TEST_F(Storage, ManyRunsAtOnceStayApart) {
    start();
    std::vector<std::string> expected;
    for (unsigned number = 0; number < 10; ++number) {
        const auto steps = random_lines(number, 2, 2000 + number);
        const link::Route to = route(std::to_string(number));
        for (const std::size_t source : {0U, 1U}) {
            link::Uplink& uplink = sender(to, source, 2);
            for (const Step& step : steps) give(uplink, source, step);
            uplink.finish({});
        }
        expected.push_back(all_text(steps));
    }
    ASSERT_TRUE(all_delivered());
    for (unsigned number = 0; number < 10; ++number) {
        EXPECT_TRUE(stored(std::to_string(number) + "/stdout") == expected[number]) << number;
    }
}

TEST_F(Storage, ATakenNameIsNeverOverwritten) {
    write_file(runs_ / "theirs/stdout", "not a run's");
    start();
    send_whole_run(route("run"), "first");
    senders_.clear();
    start();
    for (const std::string name : {"run", "theirs"}) {
        sender(route(name)).add(*line("second"));
        EXPECT_THAT(refusal(), HasSubstr("the name '" + name + "' is taken"));
    }
    EXPECT_EQ(stored("run/stdout"), "first");
    EXPECT_EQ(stored("theirs/stdout"), "not a run's");
    fs::rename(runs_ / "run", runs_ / "old");
    send_whole_run(route("run"), "third");
    EXPECT_EQ(stored("run/stdout"), "third");
    EXPECT_EQ(run(reader({"tail", "old"})).out, "first");
}

TEST_F(Storage, KernelsThatShareOnlyANameEachClaimTheirPlaceOnce) {
    start();
    link::Route to = route("run");
    to.run_token = {};
    sender(to, 1, 2).add(*line("b", 2));
    senders_.back().finish({});
    ASSERT_TRUE(all_delivered());
    sender(to, 1, 2).add(*line("impostor"));
    EXPECT_THAT(refusal(), HasSubstr("is taken"));
    sender(to, 0, 2).add(*line("a", 1));
    senders_.back().finish({});
    ASSERT_TRUE(all_delivered());
    EXPECT_EQ(stored("run/stdout"), "ab");
}

TEST_F(Storage, ASecondCollectorLeavesTheFolderAlone) {
    start();
    EXPECT_TRUE(refused(run(tool({"collect", "--listen", "127.0.0.1:*", "--dir", runs_})), 1, {"another collector"}));
}

TEST_F(Storage, ADamagedRunDoesNotStopTheOthers) {
    write_file(runs_ / "bad/.journal", "tidemark journal 1\nnonsense");
    start();
    send_whole_run(route("good"), "text");
    EXPECT_EQ(stored("good/stdout"), "text");
    EXPECT_EQ(listed("bad")["state"], "failed");
    EXPECT_TRUE(refused(run(reader({"tail", "--follow", "bad"})), 1, {"damaged"}));
}

}  // namespace
}  // namespace tidemark::test
