#include "stubs/client/client.h"

#include "common/library_scope.h"
#include "common/process_local.h"
#include "stubs/libc/real.h"

namespace tidemark::stubs {

using shm::Bytes;
using shm::Kind;

TIDEMARK_PROCESS_LOCAL ProcessState process_state;

Client::Client(Daemon& daemon, std::uint64_t lps)
    : attachment_(++process_state.attachments),
      serials_(lps),
      daemon_(daemon),
      streams_(daemon),
      several_(daemon.plan().count > 1),
      watched_(several_ || !daemon.plan().forward.empty()) {
    daemon.free_lanes();
}

void Client::add_lane() {
    const LibraryScope scope;
    const int models_errno = errno;
    try {
        voice.lane = &daemon_.take_lane();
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
    if (several_ && at_rest_) return;  // It would count for the next stage.
    lane().write({.time = limit.time, .lp = limit.lp, .depth = limit.depth, .kind = Kind::commit});
    voice.waiting &= voice.latest_time >= limit.time;
    streams_.commit(limit);
}

void irrevocable(const char* call, FILE* file) {
    if (LibraryScope::active()) return;
    if (voice.mode == Mode::alone) {
        client->streams().recall();
    } else if (voice.may_be_undone()) {
        if (process_state.abandon_event != nullptr) process_state.abandon_event(call);
        LibraryScope::enter();
        give_up("LP " + std::to_string(voice.position.lp) + " at time " + std::to_string(voice.position.time) +
                " called " + call + ", which cannot be undone");
    } else if (file != nullptr && is_lent(file)) {
        give_up(std::string(call) + " was called outside any event, on a stream that the running simulation writes");
    }
}

void irrevocable_on_path(const char* call, const char* path) {
    irrevocable(call);
    if (process_state.forwarding != nullptr && !LibraryScope::active()) process_state.forwarding->use(call, path);
}

IrrevocableSeek::IrrevocableSeek(const char* call, int descriptor) : call_(call) {
    irrevocable(call);
    prepare(descriptor, nullptr);
}

IrrevocableSeek::IrrevocableSeek(const char* call, FILE* file) : call_(call) {
    irrevocable(call, file);
    const std::string_view name = call;
    prepare(file->_fileno, name.starts_with("ftell") || name.starts_with("fgetpos") ? nullptr : file);
}

void IrrevocableSeek::prepare(int descriptor, FILE* flushed) {
    if (process_state.forwarding == nullptr || LibraryScope::active()) return;
    const int models_errno = errno;
    or_give_up([&] { stand_in_ = process_state.forwarding->before_seeking(descriptor, flushed); });
    errno = models_errno;
}

IrrevocableSeek::~IrrevocableSeek() {
    if (!stand_in_) return;
    const int models_errno = errno;
    or_give_up([&] { process_state.forwarding->after_seeking(call_, *std::exchange(stand_in_, std::nullopt)); });
    errno = models_errno;
}

void emit(FILE* file, Kind kind, Bytes bytes) {
    if (bytes.empty() && kind != Kind::flush) return;
    if (voice.mode == Mode::replay) {
        if (process_state.on_replay == nullptr) return;
        if (file == nullptr ? kind != Kind::flush : !is_lent(file))
            irrevocable("a write to a stream that the daemon cannot take");
        process_state.on_replay(file, bytes.data(), bytes.size());
    } else if (voice.mode == Mode::speculative) {
        const shm::StreamId stream = file == nullptr ? shm::every_stream : stream_of(file);
        in_records(kind, bytes, [&](Kind piece, Bytes part) { client->write(client->stamp(piece, stream), part); });
    } else if (client == nullptr || !client->streams().write_direct(file, kind, bytes, voice.position.time)) {
        // Either the run is yet to be forwarded, or another thread has recalled the stream since `intercepts` looked.
        if (file == stderr && process_state.forwarding != nullptr) process_state.forwarding->keep_errors(bytes);
        if (kind == Kind::flush) TIDEMARK_REAL(fflush)(file);
        if (kind != Kind::flush) TIDEMARK_REAL(fwrite)(bytes.data(), 1, bytes.size(), file);
    }
}

}  // namespace tidemark::stubs
