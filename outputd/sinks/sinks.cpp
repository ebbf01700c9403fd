#include "outputd/sinks/sinks.h"

#include <sys/stat.h>

#include <filesystem>

#include "common/open_or_throw.h"

namespace tidemark::outputd {
namespace {

using shm::Kind;
using shm::StreamId;

constexpr std::size_t max_streams = std::size_t{1} << 24;

std::size_t index_of(StreamId stream) { return static_cast<std::size_t>(stream); }

std::string name_of(StreamId stream, int descriptor) {
    if (stream == shm::standard_output) return "stdout";
    if (stream == shm::standard_error) return "stderr";
    std::error_code unknown;
    const auto path = std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), unknown);
    return unknown ? "a file of the model's" : path.string();
}

}  // namespace

void Sinks::borrow(StreamId stream, Descriptor descriptor, const shm::BufferState& state) {
    std::string name = name_of(stream, descriptor.get());
    add(stream, std::make_unique<Sink>(std::move(descriptor), std::move(name), state, device_));
}

void Sinks::add(StreamId stream, std::unique_ptr<Sink> sink) {
    const std::size_t index = index_of(stream);
    if (index < max_streams && index >= entries_.size()) entries_.resize(index + 1);
    if (index >= max_streams || entries_[index].sink) throw std::runtime_error("a record opens an impossible stream");
    File& file = files_[sink->file()];
    ++file.sinks;
    entries_[index] = {std::move(sink), &file};
    opened_.push_back(stream);
    choose_promptness();
}

// People watch stdout, so it is written as soon as it commits, unless that would change how it mixes with a stream
// on the same file.
void Sinks::choose_promptness() {
    const Entry& out = entries_[index_of(shm::standard_output)];
    if (out.sink) out.sink->set_prompt(out.file->sinks == 1);
}

Sinks::Entry& Sinks::entry(StreamId stream) {
    if (index_of(stream) >= entries_.size() || !entries_[index_of(stream)].sink) {
        throw std::runtime_error("the model used a file that it had closed");
    }
    return entries_[index_of(stream)];
}

Sink& Sinks::next_writer(Entry& entry) {
    File& file = *entry.file;
    if (!std::exchange(file.changed, true)) changed_.push_back(&file);
    if (file.writer != nullptr && file.writer != entry.sink.get()) file.writer->write_due();
    file.writer = entry.sink.get();
    return *entry.sink;
}

void Sinks::begin_call(const shm::Record& record) {
    Entry& to = entry(record.stream);
    Sink& sink = next_writer(to);
    if (sink.has_a_block()) to.file->write_due();
    sink.begin_call();
    sink.put(record.body());
}

[[gnu::flatten]] void Sinks::apply(const shm::Record& record) {
    record.kind == Kind::output ? begin_call(record) : apply_rare(record);
}

// Calls mostly follow others to the same stream, and then need no look at the other streams.
void Sinks::apply_all(Sequence records) {
    while (!records.empty()) {
        const shm::Record& first = *records.front().record;
        apply(first);
        records = records.subspan(1);
        if (first.kind == Kind::output) records = entry(first.stream).sink->put_calls(first.stream, records);
    }
}

[[gnu::noinline]] void Sinks::apply_rare(const shm::Record& record) {
    switch (record.kind) {
        case Kind::more: return next_writer(entry(record.stream)).put(record.body());
        case Kind::flush:
            return record.stream == shm::every_stream ? flush_all() : next_writer(entry(record.stream)).flush();
        case Kind::open: return open(record);
        case Kind::close: return close(record.stream);
        default: throw std::runtime_error("a record in the device is of an unknown kind");
    }
}

// Newest first, as glibc does.
void Sinks::flush_all() {
    for (auto stream = opened_.rbegin(); stream != opened_.rend(); ++stream) next_writer(entry(*stream)).flush();
}

void Sinks::open(const shm::Record& record) {
    if (record.size < 2) throw std::runtime_error("a record opens a file with no name");
    const std::string_view text = shm::text_of(record.body());
    const std::string path(text.substr(1));
    const bool append = text[0] == 'a';
    // An earlier stream on this file must write before the file is truncated.
    if (struct stat status{}; stat(path.c_str(), &status) == 0) {
        const auto known = files_.find({status.st_dev, status.st_ino});
        if (known != files_.end() && known->second.writer != nullptr) known->second.writer->write_due();
    }
    Descriptor file = open_or_throw(path, O_WRONLY | O_CREAT | (append ? O_APPEND : O_TRUNC));
    if (append) lseek(file.get(), 0, SEEK_END);  // for ftell, as fopen does
    add(record.stream,
        std::make_unique<Sink>(std::move(file), path, shm::BufferState{shm::Buffering::full, 0, 0}, device_));
}

void Sinks::close(StreamId stream) {
    Entry& closed = entry(stream);
    next_writer(closed).write_all();
    std::erase(changed_, closed.file);
    closed.file->changed = false;
    closed.file->writer = nullptr;
    if (--closed.file->sinks == 0) files_.erase(closed.sink->file());
    closed = {};
    std::erase(opened_, stream);
}

void Sinks::write_due() {
    while (!changed_.empty()) {
        File& file = *changed_.back();
        changed_.pop_back();
        file.changed = false;
        file.write_due();
    }
}

void Sinks::return_all(const std::function<void(StreamId, const Sink&)>& give_back) {
    for (const auto& [identity, file] : files_) {
        if (file.writer != nullptr) file.writer->write_due();
    }
    for (const StreamId stream : opened_) give_back(stream, *entry(stream).sink);
    *this = Sinks(device_);
}

void Sinks::write_all() {
    std::exception_ptr first_failure;
    const auto attempt = [&](const auto& step) {
        try {
            step();
        } catch (const std::system_error&) {
            if (!first_failure) first_failure = std::current_exception();
        }
    };
    while (!changed_.empty()) attempt([&] { write_due(); });
    for (auto stream = opened_.rbegin(); stream != opened_.rend(); ++stream) {
        attempt([&] { entry(*stream).sink->write_all(); });
    }
    if (first_failure) std::rethrow_exception(first_failure);
}

}  // namespace tidemark::outputd
