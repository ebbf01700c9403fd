#include "stubs/client/streams.h"

#include <algorithm>
#include <filesystem>

#include "common/library_scope.h"
#include "common/replace.h"

namespace tidemark::stubs {
namespace {

using shm::Bytes;
using shm::Kind;
using shm::Record;
using shm::StreamId;

constexpr std::size_t standard_streams = static_cast<std::size_t>(shm::pipe_stream) + 1;

}  // namespace

void Streams::lend(Forwarding* forwarding, double time) {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    if (std::exchange(with_daemon_, true)) return;
    forwarding_ = forwarding;
    files_.resize(standard_streams);
    if (!has_descriptors()) {
        stand_in(stdout, shm::standard_output);
        stand_in(stderr, shm::standard_error);
        return;
    }
    lend_files(time);
}

void Streams::lend_again() {
    patience_ *= 2;
    or_give_up([this] { lend(forwarding_); });
}

void Streams::share(const Streams& first) {
    const std::scoped_lock lock(mutex_);
    with_daemon_ = true;
    files_.resize(standard_streams);
    for (const StreamId stream : {shm::standard_output, shm::standard_error}) {
        const auto& [file, state] = first.standard_.at(static_cast<std::size_t>(stream));
        lent(stream) = file;
        if (has_descriptors() && file.get() != nullptr) announce(stream, state);
    }
    if (has_descriptors()) lend_files(shm::no_event);
}

void Streams::lend_files(double time) {
    std::error_code unknown;
    directory_ = std::filesystem::current_path(unknown);
    // The daemon must know which streams share a file before it has any bytes to write.
    std::vector<std::pair<FILE*, std::vector<std::byte>>> buffers;
    for (FILE* file : lendable_files()) {
        if (forwarding_ == nullptr || forwarding_->carries(file)) buffers.emplace_back(file, lend(file));
    }
    for (const auto& buffer : buffers) {
        if (buffer.second.empty()) continue;
        in_records(Kind::more, buffer.second, [&](Kind kind, Bytes part) {
            daemon_.direct().write({.time = time, .stream = stream_of(buffer.first), .kind = kind}, part);
        });
    }
}

void Streams::stand_in(FILE* file, StreamId stream) {
    TIDEMARK_REAL(fflush)(file);
    if (file->_fileno < 0) return;
    auto& [taken, state] = standard_.at(static_cast<std::size_t>(stream));
    std::vector<std::byte> nothing;
    lent(stream) = taken = LentFile(file, stream, state, nothing);
}

std::vector<std::byte> Streams::lend(FILE* file) {
    const StreamId stream = file == stdout   ? shm::standard_output
                            : file == stderr ? shm::standard_error
                                             : StreamId{static_cast<std::uint32_t>(files_.size())};
    if (file != stdout && file != stderr) files_.emplace_back();
    shm::BufferState state{};
    if (file == stdout) state.ahead = stdout_ahead_;
    std::vector<std::byte> unwritten;
    lent(stream) = LentFile(file, stream, state, unwritten);
    if (file == stdout || file == stderr) standard_.at(static_cast<std::size_t>(stream)) = {lent(stream), state};
    announce(stream, state);
    return unwritten;
}

void Streams::announce(StreamId stream, const shm::BufferState& state) {
    daemon_.send({shm::Signal::loan}, lent(stream).descriptor());
    daemon_.direct().write({.stream = stream, .kind = Kind::lend}, shm::bytes_of(state));
}

void Streams::settle() {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    if (with_daemon_ || daemon_.plan().count > 1) request(Kind::settle);
}

void Streams::recall(Kind kind, double time) {
    events_since_recall_ = 0;
    if (!with_daemon_ && kind == Kind::recall) return;
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    with_daemon_ = false;
    const int models_errno = errno;
    request(kind, time);
    if (has_descriptors()) forget_files();
    errno = models_errno;
}

void Streams::release() {
    const std::scoped_lock lock(mutex_);
    for (LentFile& file : files_) {
        if (file.descriptor() >= 0) take_back({{shm::Signal::returned, stream_of(file.get())}, {}, {}});
    }
    forget_files();
}

void Streams::forget_files() {
    // What the daemon has not given back is spare, or was closed by another kernel.
    for (LentFile& file : files_) {
        if (file.get() != nullptr) file.close();
    }
    spare_.clear();
    has_reserved_ = false;
    files_.clear();
}

void Streams::request(Kind kind, double time) {
    for (const Record& change : changes_) finish(change);
    changes_.clear();
    any_change_.store(false, std::memory_order_relaxed);
    daemon_.ask(
        kind, {}, [this](shm::Message message) { take_back(std::move(message)); }, time);
}

void Streams::take_back(shm::Message message) {
    const StreamId stream = message.envelope.stream;
    LentFile& file = lent(stream);
    if (file.bypassed()) {
        give_up(std::string("a handler wrote to ") +
                (file.get() == stdout   ? "stdout"
                 : file.get() == stderr ? "stderr"
                                        : "a file") +
                " through a C library function that Tidemark does not replace; use the printf family");
    }
    if (stream == shm::standard_output) stdout_ahead_ = message.envelope.number;
    if (forwarding_ != nullptr && file.descriptor() < 0) forwarding_->adopt(message.descriptor.get());
    file.give_back(file.descriptor() < 0 ? message.descriptor.release() : -1, message.bytes);
}

bool Streams::write_direct(FILE* file, Kind kind, Bytes body, double time) {
    const std::scoped_lock lock(mutex_);
    if (!with_daemon_ || (file != nullptr && !is_lent(file))) return false;
    daemon_.check();
    if (!has_descriptors()) {
        // What such a kernel says outside its events has no place in the run's order.
        if (file == stdout || file == stderr) write_out(lent(stream_of(file)).descriptor(), body);
        return true;
    }
    const StreamId stream = file == nullptr ? shm::every_stream : stream_of(file);
    in_records(kind, body, [&](Kind piece, Bytes part) {
        daemon_.direct().write({.time = time, .stream = stream, .kind = piece}, part);
    });
    return true;
}

int Streams::descriptor_of(FILE* file) {
    const std::scoped_lock lock(mutex_);
    if (!is_lent(file)) return file->_fileno;
    return static_cast<std::size_t>(stream_of(file)) < files_.size() ? lent(stream_of(file)).descriptor() : -1;
}

bool Streams::has(int descriptor) {
    const std::scoped_lock lock(mutex_);
    return descriptor <= STDERR_FILENO || std::ranges::count(files_, descriptor, &LentFile::descriptor) != 0;
}

FILE* Streams::open(Record& record) {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    if (spare_.empty()) {
        if (!has_descriptors()) return nullptr;
        record.stream = make_spare();
    } else {
        record.stream = spare_.back();
        spare_.pop_back();
    }
    changes_.push_back(record);
    any_change_.store(true, std::memory_order_relaxed);
    return has_descriptors() ? lent(record.stream).get() : reserved_file(record.stream);
}

StreamId Streams::make_spare() {
    const StreamId stream{static_cast<std::uint32_t>(files_.size())};
    files_.emplace_back(daemon_.any_descriptor(), stream);
    return stream;
}

const SpareFiles& Streams::reserve_spares() {
    const bool predictable = forwarding_ == nullptr || forwarding_->forwards_all();
    const std::scoped_lock lock(mutex_);
    if (std::exchange(has_reserved_, true)) return reserved_;
    reserved_ = {reserved_.number + 1, reserved_.per_kernel, {}, predictable ? directory_ : ""};
    while (reserved_.files.size() < reserved_.per_kernel * (daemon_.plan().count - 1))
        reserved_.files.push_back(lent(make_spare()).get());
    return reserved_;
}

void Streams::take(const SpareFiles& spares) {
    const std::scoped_lock lock(mutex_);
    if (spares.number == reserved_.number) return;
    const auto share = std::span(spares.files).subspan((daemon_.index() - 1) * spares.per_kernel, spares.per_kernel);
    reserved_ = {spares.number, spares.per_kernel, {share.begin(), share.end()}, spares.directory};
    has_reserved_ = true;
    directory_ = spares.directory;
    spare_.resize(share.size());
    std::ranges::transform(share, spare_.begin(), stream_of);
}

void Streams::reserve_more() {
    constexpr std::size_t largest_share = 4096;
    reserved_.per_kernel = std::min(2 * reserved_.per_kernel, largest_share);
}

FILE* Streams::reserved_file(StreamId stream) const {
    const auto index = static_cast<std::size_t>(stream) - static_cast<std::size_t>(stream_of(reserved_.files.front()));
    return index < reserved_.files.size() ? reserved_.files[index] : nullptr;
}

void Streams::close(const Record& record) {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    changes_.push_back(record);
    any_change_.store(true, std::memory_order_relaxed);
}

void Streams::undo(std::uint64_t lp, const shm::Rollback& rollback) {
    if (!any_change_.load(std::memory_order_relaxed)) return;
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    std::erase_if(changes_, [&](const Record& change) {
        if (!rollback.cancels(lp, change)) return false;
        if (change.kind == Kind::open) spare_.push_back(change.stream);
        return true;
    });
}

void Streams::commit(const shm::Position& limit) {
    if (!any_change_.load(std::memory_order_relaxed)) return;
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    std::erase_if(changes_, [&](const Record& change) {
        if (!(change.position() < limit)) return false;
        finish(change);
        return true;
    });
    any_change_.store(!changes_.empty(), std::memory_order_relaxed);
}

void Streams::finish(const Record& change) {
    if (change.kind != Kind::close) return;
    if (!has_descriptors()) {
        if (reserved_file(change.stream) != nullptr) spare_.push_back(change.stream);
    } else if (LentFile& file = lent(change.stream); file.descriptor() >= 0) {
        file.close();
    } else {
        spare_.push_back(change.stream);
    }
}

}  // namespace tidemark::stubs
