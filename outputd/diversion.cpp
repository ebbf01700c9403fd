#include "outputd/diversion.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <array>
#include <filesystem>

#include "outputd/pacing.h"

namespace tidemark::outputd {
namespace {

using shm::Kind;
using shm::StreamId;

constexpr shm::Loan unbuffered{shm::Buffering::none, 1, 0};

FileIdentity identity_of(const Descriptor& descriptor) {
    struct stat status {};
    if (fstat(descriptor.get(), &status) != 0) throw_errno("cannot examine a tap");
    return {status.st_dev, status.st_ino};
}

Descriptor copy_of(int descriptor) {
    Descriptor copy(fcntl(descriptor, F_DUPFD_CLOEXEC, 0));
    if (!copy) throw_errno("cannot take over an open file");
    return copy;
}

std::string normal(std::string_view path) { return std::filesystem::path(path).lexically_normal(); }

}  // namespace

Diversion::Diversion(Source& kernel, bool tee)
    : kernel_(kernel), feed_(kernel.feed()), tee_(tee), ready_taps_(epoll_create1(EPOLL_CLOEXEC)) {
    if (!ready_taps_) throw_errno("cannot watch the taps");
}

// What the taps hold was written before this record.
void Diversion::take_over(const shm::Record& record) {
    const Descriptor lent = record.kind == Kind::lend ? kernel_.next_loan() : Descriptor();
    collect();
    record.kind == Kind::lend ? borrow(record.stream, lent, shm::body_as<shm::Loan>(record)) : open_tap(record);
}

void Diversion::borrow(StreamId stream, const Descriptor& descriptor, const shm::Loan& loan) {
    const auto found = taps_.find(identity_of(descriptor));
    if (found == taps_.end()) throw std::runtime_error("the kernel lent a stream that is not forwarded");
    const Tap& tap = found->second;
    streams_[stream] = {tap.file, true};
    if (stream == shm::standard_output) feed_.set_stdout_unflushed(loan.ahead != 0);
    if (tap.file != nullptr) feed_.tell_collector(Kind::open, stream, 'a' + tap.file->path);
    if (tap.local) sinks_.borrow(stream, copy_of(tap.local->descriptor()), unbuffered);
}

void Diversion::open_tap(const shm::Record& record) {
    const std::string_view body = shm::text_of(record.body());
    if (body.size() < sizeof(shm::TapParts)) throw std::runtime_error("a record in the device has the wrong size");
    const auto loan_if = [&](std::size_t part) { return body[part] != 0 ? kernel_.next_loan() : Descriptor(); };
    const Descriptor past = loan_if(offsetof(shm::TapParts, past));
    Descriptor pipe = loan_if(offsetof(shm::TapParts, pipe));
    Descriptor local = loan_if(offsetof(shm::TapParts, local));

    const std::string_view opening = body.substr(sizeof(shm::TapParts));
    if (opening.empty()) {
        if (past) send_past(past, record.stream);
        return add_tap({std::move(pipe), record.stream, nullptr, nullptr}, std::move(local));
    }
    File& file = open(opening);
    if (!pipe && file.only_at_collector) {
        throw std::runtime_error("the model wrote " + file.path + " both as a stream and in place; add --tee");
    }
    feed_.tell_collector(Kind::open, shm::tap_stream, opening);
    if (past) send_past(past, shm::tap_stream);
    feed_.tell_collector(Kind::close, shm::tap_stream);
    if (past) file.size = static_cast<std::uint64_t>(lseek(past.get(), 0, SEEK_CUR));
    if (!pipe) return;
    file.only_at_collector = !tee_;
    add_tap({std::move(pipe), shm::tap_stream, &file, nullptr}, std::move(local));
}

Diversion::File& Diversion::open(std::string_view opening) {
    const std::string path = normal(opening.substr(1));
    const auto [entry, fresh] = files_.try_emplace(path, File{path, 0});
    File& file = entry->second;
    if (opening.front() != 'a') {
        file.size = 0;
    } else if (struct stat status{}; fresh && stat(path.c_str(), &status) == 0) {
        file.size = static_cast<std::uint64_t>(status.st_size);
    }
    return file;
}

void Diversion::add_tap(Tap tap, Descriptor local) {
    const char* standard_name = tap.stream == shm::standard_output ? "stdout" : "stderr";
    const std::string name = tap.file == nullptr ? standard_name : tap.file->path;
    if (local) tap.local = std::make_unique<Sink>(std::move(local), name, unbuffered);
    const int pipe = tap.pipe.get();
    const FileIdentity identity = identity_of(tap.pipe);
    const auto [added, fresh] = taps_.emplace(identity, std::move(tap));
    epoll_event event{EPOLLIN, {.ptr = &added->second}};
    if (!fresh || fcntl(pipe, F_SETFL, O_NONBLOCK) != 0 ||
        epoll_ctl(ready_taps_.get(), EPOLL_CTL_ADD, pipe, &event) != 0) {
        throw_errno("cannot watch a tap");
    }
}

void Diversion::send_past(const Descriptor& file, StreamId stream) {
    std::array<char, shm::max_body_size> block{};
    for (;;) {
        const ssize_t count = read(file.get(), block.data(), block.size());
        if (count < 0) throw_errno("cannot read a file to forward it");
        if (count == 0) return;
        feed_.tell_collector(Kind::output, stream, {block.data(), static_cast<std::size_t>(count)});
        for (feed_.service(); !feed_.wants(); feed_.service()) {
            if (kernel_.control().hangs_up(shortest_sleep)) throw std::runtime_error("the model ended early");
        }
    }
}

bool Diversion::collect() {
    events_.resize(taps_.size() + 1);
    const int ready = epoll_wait(ready_taps_.get(), events_.data(), static_cast<int>(events_.size()), 0);
    if (ready <= 0) return false;
    sinks_.write_due();
    for (const epoll_event& event : std::span(events_).first(static_cast<std::size_t>(ready))) {
        Tap& tap = *static_cast<Tap*>(event.data.ptr);
        if (pour(tap)) continue;
        epoll_ctl(ready_taps_.get(), EPOLL_CTL_DEL, tap.pipe.get(), nullptr);
        taps_.erase(identity_of(tap.pipe));
    }
    return true;
}

// Takes all that the pipe held at the call, but does not chase a writer that goes on. Returns whether it is still open.
bool Diversion::pour(Tap& tap) {
    std::array<char, shm::max_body_size> block;  // NOLINT(*-member-init): `read` fills it
    const bool file = tap.file != nullptr;
    if (file) feed_.tell_collector(Kind::open, tap.stream, 'a' + tap.file->path);
    ssize_t count = 1;
    for (ssize_t left = fcntl(tap.pipe.get(), F_GETPIPE_SZ); left > 0; left -= count) {
        count = read(tap.pipe.get(), block.data(), block.size());
        if (count <= 0) break;
        const std::string_view bytes(block.data(), static_cast<std::size_t>(count));
        feed_.tell_collector(Kind::output, tap.stream, bytes);
        if (file) tap.file->size += bytes.size();
        if (tap.local) tap.local->put(shm::bytes_in(bytes));
    }
    if (file) feed_.tell_collector(Kind::close, tap.stream);
    if (tap.local) tap.local->write_all();
    return count != 0;
}

void Diversion::apply(const shm::Record& record) {
    if (record.kind == Kind::open && record.size > 0) {
        File& file = open(shm::text_of(record.body()));
        file.only_at_collector = !tee_;
        streams_[record.stream] = {&file, false};
    } else if (record.kind == Kind::close) {
        streams_.erase(record.stream);
    } else if (const auto stream = streams_.find(record.stream);
               stream != streams_.end() && stream->second.file != nullptr) {
        stream->second.file->size += record.size;
    }
    if (record.stream == shm::every_stream || (record.kind == Kind::open ? tee_ : sinks_.has(record.stream))) {
        sinks_.apply(record);
    }
}

void Diversion::give_back() {
    sinks_.write_all();
    std::map<StreamId, Descriptor> locals;
    sinks_.return_all([&](StreamId stream, const Sink& sink) {
        if (!streams_.at(stream).lent) locals[stream] = copy_of(sink.descriptor());
    });
    // Newest first, as glibc flushes them.
    for (auto stream = streams_.rbegin(); stream != streams_.rend(); ++stream) {
        if (stream->second.file != nullptr) feed_.tell_collector(Kind::close, stream->first);
    }
    for (const auto& [id, stream] : std::exchange(streams_, {})) {
        const Descriptor pipe = stream.lent ? Descriptor() : tap_for(*stream.file, std::move(locals[id]));
        const bool ahead = id == shm::standard_output && feed_.stdout_unflushed();
        kernel_.control().send({shm::Signal::returned, id, ahead ? 1U : 0U}, pipe.get());
    }
}

Descriptor Diversion::tap_for(File& file, Descriptor local) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) throw_errno("cannot create a pipe for " + file.path);
    Descriptor writing(ends[1]);
    add_tap({Descriptor(ends[0]), shm::tap_stream, &file, nullptr}, std::move(local));
    return writing;
}

// With --tee the file is the real one. Otherwise it is all hole.
void Diversion::locate(std::string_view tap) {
    collect();
    FileIdentity identity;
    if (tap.size() == sizeof identity) std::memcpy(&identity, tap.data(), sizeof identity);
    const auto found = taps_.find(identity);
    if (found == taps_.end() || found->second.file == nullptr) return;
    const auto& [pipe, stream, file, local] = found->second;
    const Descriptor stand_in(local ? copy_of(local->descriptor()) : Descriptor(memfd_create("hole", MFD_CLOEXEC)));
    const auto size = static_cast<off_t>(file->size);
    if (!local && (ftruncate(stand_in.get(), size) != 0 || lseek(stand_in.get(), size, SEEK_SET) < 0)) {
        throw_errno("cannot tell the position in " + file->path);
    }
    kernel_.control().send({shm::Signal::returned}, stand_in.get(), shm::bytes_in(file->path));
}

bool Diversion::is_only_at_collector(const std::string& path) const {
    const auto found = files_.find(normal(path));
    return found != files_.end() && found->second.only_at_collector;
}

}  // namespace tidemark::outputd
