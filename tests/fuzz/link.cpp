// What comes over the network, as far as the collector's files, and what is found in a spool.
#include "outputd/collector/streams.h"
#include "outputd/link/backlog.h"
#include "outputd/link/entries.h"
#include "support/process.h"
#include "targets.h"

namespace tidemark::fuzz {
namespace {

namespace fs = std::filesystem;

const link::Sender sender{"run", {}, 0, 1, {1}};

std::string sample_entries() {
    link::EntryWriter writer(false);
    writer.add(shm::Kind::output, shm::standard_output, "line\n");
    writer.advance({1, {2.5, 1, 7}});
    for (const auto& [stream, opening] : {std::pair(3U, "wsub/file"), {4U, "asub/file"}, {5U, "b/root"}}) {
        writer.add(shm::Kind::open, shm::StreamId{stream}, opening);
        writer.add(shm::Kind::output, shm::StreamId{stream}, "text");
    }
    writer.add(shm::Kind::flush, shm::every_stream, "");
    writer.add(shm::Kind::close, shm::StreamId{3}, "");
    return writer.take(link::Ending{3, "cause"});
}

void store(std::string_view entries) {
    const std::uint64_t records = link::inspect(entries).records;
    const test::Folder folder;
    const fs::path run = folder / "collector/run";
    create_directories(run);
    collector::Streams streams(run, collector::Streams::create(run));
    outputd::Merge merge(1, [&](const shm::Record& record) { streams.apply(record); });
    try {
        require(link::feed(entries, merge, 0).records == records, "entries that pass inspection can be fed");
    } catch (const collector::Unstorable&) {  // That ends the run.
    }
    streams.close_all();
    streams.write();
    std::uint64_t bytes = 0;
    for (const auto& entry : fs::recursive_directory_iterator(folder.path())) {
        if (!entry.is_regular_file()) continue;
        require(entry.path().native().starts_with(run.native() + '/'), "files stay in the run's folder");
        bytes += entry.file_size();
    }
    require(bytes == streams.bytes(), "the collector knows how much it has stored");
}

bool run_wire(std::string_view input) try {
    const link::Message message = link::decode(input);
    const std::string bytes = link::encode(message);
    require(link::encode(link::decode(bytes)) == bytes, "a message survives being sent on");
    if (const auto* batch = std::get_if<link::Batch>(&message)) store(batch->entries);
    return true;
} catch (const link::Malformed&) {
    return false;
}

std::vector<std::string> sample_messages() {
    const std::string entries = sample_entries();
    const link::Summary summary{"run", link::State::failed, 1, "cause"};
    return {link::encode(link::Batch{sender, 0, 0, 0, entries}),
            link::encode(link::Refusal{"no"}),
            link::encode(link::Ack{1, 2, 3, true}),
            link::encode(link::Read{1, "run", "stdout"}),
            link::encode(link::Piece{1, summary, 0, 1, 5, "bytes"}),
            link::encode(link::List{1, "after"}),
            link::encode(link::Listing{1, {summary, summary}})};
}

// A fuzzer cannot guess checksums, so an input gives each file as whole frames, and then any bytes.
struct SpoolFile {
    std::vector<std::string> frames;
    std::string tail;

    static auto fields(auto& self) { return std::tie(self.frames, self.tail); }
};

bool run_spool(std::string_view input) try {
    const auto files = link::Decoder(input).next<std::vector<SpoolFile>>();
    const test::Folder folder;
    char name = 'a';
    for (const auto& [frames, tail] : std::span(files).first(std::min<std::size_t>(files.size(), 4))) {
        link::LogFile file(folder / (name++ + std::string(".spool")), frames.empty() ? "" : "tidemark spool 1\n");
        for (const std::string& frame : frames) file.append(frame);
        test::write_file(file.path(), test::read_file(file.path()) + tail);
    }
    link::Backlog backlog(folder.path());
    require(backlog.begin() < backlog.end(), "a spool that opens has batches");
    while (backlog.begin() != backlog.end()) {
        require(!backlog.at(backlog.begin()).empty(), "no batch looks like a probe");
        backlog.forget_before(backlog.begin() + 1);
    }
    return true;
} catch (const std::runtime_error&) {
    return false;
}

std::vector<std::string> sample_spools() {
    const auto label = [](std::uint64_t first) { return link::encoded(link::Label{sender, "ipc://there"}, first); };
    return {link::encoded(
        std::vector<SpoolFile>{{{label(5), sample_entries(), "batch"}, ""}, {{label(7), "batch"}, "torn"}})};
}

}  // namespace

const Target wire{run_wire, sample_messages};
const Target spool{run_spool, sample_spools};

}  // namespace tidemark::fuzz
