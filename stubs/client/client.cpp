#include "stubs/client/client.h"

#include "common/library_scope.h"
#include "stubs/libc/real.h"

namespace tidemark::stubs {

using shm::Bytes;
using shm::Kind;

namespace {
std::uint64_t attachments = 0;
}

Client::Client(std::uint64_t lps) : attachment_(++attachments), serials_(lps), streams_(daemon_) {}

void Client::add_lane() {
    const LibraryScope scope;
    const int models_errno = errno;
    try {
        const std::scoped_lock lock(lanes_mutex_);
        voice.lane = &lanes_.emplace_back(daemon_.make_lane());
    } catch (const std::exception& failure) {
        give_up(failure.what());
    }
    voice.attachment = attachment_;
    voice.waiting = false;
    errno = models_errno;
}

void Client::rollback(std::uint64_t lp, shm::Serial first, double from, double to) {
    const shm::Rollback rollback{from, to, {first, shm::Serial{serials_.count(lp) + 1}}};
    lane().write({.lp = lp, .kind = Kind::rollback}, shm::bytes_of(rollback));
    streams_.undo(lp, rollback);
}

void Client::commit(const shm::Position& limit) {
    lane().write({.time = limit.time, .lp = limit.lp, .depth = limit.depth, .kind = Kind::commit});
    voice.waiting &= voice.latest_time >= limit.time;
    streams_.commit(limit);
}

void irrevocable(const char* call, FILE* file) {
    if (LibraryScope::active()) return;
    if (voice.mode == Mode::alone) {
        client->streams().recall();
    } else if (voice.may_be_undone()) {
        if (abandon_event != nullptr) abandon_event(call);
        LibraryScope::enter();
        give_up("LP " + std::to_string(voice.position.lp) + " at time " + std::to_string(voice.position.time) +
                " called " + call + ", which cannot be undone");
    } else if (file != nullptr && is_lent(file)) {
        give_up(std::string(call) + " was called outside any event, on a stream that the running simulation writes");
    }
}

void emit(FILE* file, Kind kind, Bytes bytes) {
    if (voice.mode == Mode::replay || (bytes.empty() && kind != Kind::flush)) return;
    if (voice.mode == Mode::speculative) {
        const shm::StreamId stream = file == nullptr ? shm::every_stream : stream_of(file);
        in_records(kind, bytes, [&](Kind piece, Bytes part) { client->write(client->stamp(piece, stream), part); });
    } else if (client == nullptr || !client->streams().write_direct(file, kind, bytes)) {
        // Another thread has recalled the stream since `intercepts` looked.
        if (kind == Kind::flush) TIDEMARK_REAL(fflush)(file);
        if (kind != Kind::flush) TIDEMARK_REAL(fwrite)(bytes.data(), 1, bytes.size(), file);
    }
}

}  // namespace tidemark::stubs
