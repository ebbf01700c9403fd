#include "stubs/client/streams.h"

#include <filesystem>

#include "common/library_scope.h"

namespace tidemark::stubs {
namespace {

using shm::Bytes;
using shm::Kind;
using shm::Record;
using shm::StreamId;

constexpr std::size_t standard_streams = 2;

}  // namespace

void Streams::lend() {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    if (std::exchange(with_daemon_, true)) return;
    std::error_code unknown;
    directory_ = std::filesystem::current_path(unknown);
    files_.resize(standard_streams);
    // The daemon must know which streams share a file before it has any bytes to write.
    std::vector<std::pair<FILE*, std::vector<std::byte>>> buffers;
    for (FILE* file : lendable_files()) buffers.emplace_back(file, lend(file));
    for (const auto& buffer : buffers) {
        if (buffer.second.empty()) continue;
        in_records(Kind::more, buffer.second, [&](Kind kind, Bytes part) {
            direct_.write({.stream = stream_of(buffer.first), .kind = kind}, part);
        });
    }
}

std::vector<std::byte> Streams::lend(FILE* file) {
    const StreamId stream = file == stdout   ? shm::standard_output
                            : file == stderr ? shm::standard_error
                                             : StreamId{static_cast<std::uint32_t>(files_.size())};
    if (file != stdout && file != stderr) files_.emplace_back();
    shm::Loan loan{};
    if (file == stdout) loan.ahead = stdout_ahead_;
    std::vector<std::byte> unwritten;
    lent(stream) = LentFile(file, stream, loan, unwritten);
    daemon_.send({shm::Signal::loan}, lent(stream).descriptor());
    direct_.write({.stream = stream, .kind = Kind::lend}, shm::bytes_of(loan));
    return unwritten;
}

void Streams::settle() {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    if (with_daemon_) request(Kind::settle);
}

void Streams::recall() {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(with_daemon_, false)) return;
    const int models_errno = errno;
    request(Kind::recall);
    for (const StreamId stream : spare_) lent(stream).close();
    spare_.clear();
    files_.clear();
    errno = models_errno;
}

void Streams::request(Kind kind) {
    for (const Record& change : changes_) finish(change);
    changes_.clear();
    any_change_.store(false, std::memory_order_relaxed);
    direct_.write({.kind = kind});
    daemon_.send({shm::Signal::wake});
    for (auto message = daemon_.receive(); message.envelope.signal != shm::Signal::done; message = daemon_.receive()) {
        take_back(std::move(message));
    }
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
    if (stream == shm::standard_output) stdout_ahead_ = message.envelope.ahead;
    file.give_back(file.descriptor() < 0 ? message.descriptor.release() : -1, message.bytes);
}

bool Streams::write_direct(FILE* file, Kind kind, Bytes body) {
    const std::scoped_lock lock(mutex_);
    if (!with_daemon_ || (file != nullptr && !is_lent(file))) return false;
    daemon_.check();
    const StreamId stream = file == nullptr ? shm::every_stream : stream_of(file);
    in_records(kind, body, [&](Kind piece, Bytes part) { direct_.write({.stream = stream, .kind = piece}, part); });
    return true;
}

int Streams::descriptor_of(FILE* file) {
    const std::scoped_lock lock(mutex_);
    return is_lent(file) ? lent(stream_of(file)).descriptor() : file->_fileno;
}

FILE* Streams::open(Record& record) {
    const LibraryScope scope;
    const std::scoped_lock lock(mutex_);
    if (spare_.empty()) {
        record.stream = StreamId{static_cast<std::uint32_t>(files_.size())};
        files_.emplace_back(daemon_.any_descriptor(), record.stream);
    } else {
        record.stream = spare_.back();
        spare_.pop_back();
    }
    changes_.push_back(record);
    any_change_.store(true, std::memory_order_relaxed);
    return lent(record.stream).get();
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
    LentFile& file = lent(change.stream);
    if (file.descriptor() >= 0) {
        file.close();
    } else {
        spare_.push_back(change.stream);
    }
}

}  // namespace tidemark::stubs
