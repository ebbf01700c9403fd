#include "stubs/client/client.h"

#include <charconv>

#include "common/library_scope.h"
#include "common/process_local.h"
#include "common/replace.h"
#include "common/uninterrupted.h"

namespace tidemark::stubs {

using shm::Bytes;
using shm::Kind;

TIDEMARK_PROCESS_LOCAL ProcessState process_state;

Client::Client(Daemon& daemon, std::uint64_t lps)
    : attachment_(new_epoch()),
      stage_(attachment_),
      lps_(lps),
      serials_(lps),
      daemon_(daemon),
      streams_(daemon),
      several_(daemon.plan().count > 1),
      watched_(several_ || !daemon.plan().forward.empty()),
      commit_time_(shm::Position::first().time) {
    daemon.free_lanes();
}

void Client::end_stage() {
    if (autocommit_) autocommit_->reset();
    stage_ = new_epoch();
    commit_time_.store(shm::Position::first().time, std::memory_order_relaxed);
}

// The thread and its lane are kept until the end, so an engine may switch as often as it likes.
void Client::set_autocommit(bool on) {
    if (on && !autocommit_) {
        autocommit_ = std::make_unique<Autocommit>(lps_, [this](double time) {
            check();
            write_commit({time, 0, 0});
        });
    }
    if (!on && autocommit_) autocommit_->reset();
    autocommitting_.store(on, std::memory_order_release);
}

void Client::end_autocommit() {
    autocommitting_.store(false, std::memory_order_relaxed);
    autocommit_.reset();
}

shm::LaneWriter& Client::take_lane(shm::LaneKind kind) {
    shm::LaneWriter* lane = nullptr;
    or_give_up([&] { lane = &daemon_.take_lane(kind); });
    return *lane;
}

void Client::add_lane() {
    thread_state.lane = &take_lane(shm::LaneKind::ordinary);
    thread_state.priority_lane = nullptr;
    thread_state.attachment = attachment_;
    thread_state.waiting = false;
}

void Client::rollback(std::uint64_t lp, shm::Serial first, double from, double to) {
    require_number("a rollback", from);
    require_number("a rollback", to);
    if (const double committed = commit_time_.load(std::memory_order_relaxed); from < committed) {
        LibraryScope::enter();
        give_up("LP " + std::to_string(lp) + " was rolled back to time " + time_text(from) +
                ", but output was already committed up to time " + time_text(committed));
    }
    if (thread_state.attachment != attachment_) add_lane();
    if (thread_state.priority_lane == nullptr) thread_state.priority_lane = &take_lane(shm::LaneKind::priority);
    const shm::Rollback rollback{from, to, {first, shm::Serial{first_serial + last_serial(lp) + 1}}};
    thread_state.priority_lane->write({.lp = lp, .kind = Kind::rollback}, shm::bytes_of(rollback));
    streams_.undo(lp, rollback);
}

// Threads learn of GVT at different moments, so a commit is compared only with the same thread's last.
void Client::check_commit(double time) {
    check();
    require_number("a commit", time);
    if (thread_state.stage == stage_ && time < thread_state.commit_time) {
        LibraryScope::enter();
        give_up("the commit time went back from " + time_text(thread_state.commit_time) + " to " + time_text(time));
    }
    if (several_ && at_rest()) return;
    thread_state.stage = stage_;
    thread_state.commit_time = time;
}

void Client::commit(const shm::Position& limit) {
    check_commit(limit.time);
    write_commit(limit);
}

void Client::commit_if_needed(const shm::Position& limit) {
    check_commit(limit.time);
    if (thread_state.waiting || watched_) write_commit(limit);
}

void Client::write_commit(const shm::Position& limit) {
    if (several_ && at_rest()) return;  // It would count for the next stage.
    double highest = commit_time_.load(std::memory_order_relaxed);
    while (highest < limit.time &&
           !commit_time_.compare_exchange_weak(highest, limit.time, std::memory_order_relaxed)) {
    }
    lane().write({.time = limit.time, .lp = limit.lp, .depth = limit.depth, .kind = Kind::commit});
    thread_state.waiting &= thread_state.latest_time >= limit.time;
    streams_.commit(limit);
}

std::string time_text(double time) {
    std::array<char, 32> text{};
    return {text.data(), std::to_chars(text.data(), text.data() + text.size(), time).ptr};
}

void irrevocable(const char* call, FILE* file) {
    if (LibraryScope::active() || (may_be_engines_call() && (file == nullptr || !is_lent(file)))) return;
    if (thread_state.is_final && process_state.abandon_event != nullptr) process_state.abandon_event(call);
    if (thread_state.mode == Mode::alone) {
        own_kernel().streams().recall(Kind::recall, thread_state.position.time);
    } else if (thread_state.may_be_undone()) {
        if (process_state.abandon_event != nullptr) process_state.abandon_event(call);
        LibraryScope::enter();
        give_up("LP " + std::to_string(thread_state.position.lp) + " at time " +
                std::to_string(thread_state.position.time) + " called " + call + ", which cannot be undone");
    } else if (file != nullptr && is_lent(file)) {
        give_up(std::string(call) + " was called outside any event, on a stream that the running simulation writes");
    }
}

void irrevocable_on_descriptor(const char* call, int descriptor, FILE* file) {
    if (!thread_state.is_final || process_state.forwarding != nullptr || own_kernel().streams().has(descriptor))
        irrevocable(call, file);
}

void irrevocable_on_path(const char* call, const char* path) {
    irrevocable(call);
    show_system_bytes(path, PATH_MAX);
    if (process_state.forwarding != nullptr && !LibraryScope::active()) process_state.forwarding->use(call, path);
}

IrrevocableSeek::IrrevocableSeek(const char* call, int descriptor) : call_(call) {
    irrevocable_on_descriptor(call, descriptor);
    prepare(descriptor, nullptr);
}

IrrevocableSeek::IrrevocableSeek(const char* call, FILE* file) : call_(call) {
    irrevocable(call, file);
    const std::string_view name = call;
    prepare(file->_fileno, name.starts_with("ftell") || name.starts_with("fgetpos") ? nullptr : file);
}

void IrrevocableSeek::prepare(int descriptor, FILE* flushed) {
    if (process_state.forwarding == nullptr || LibraryScope::active()) return;
    or_give_up([&] { stand_in_ = process_state.forwarding->before_seeking(descriptor, flushed); });
}

IrrevocableSeek::~IrrevocableSeek() {
    if (!stand_in_) return;
    or_give_up([&] { process_state.forwarding->after_seeking(call_, *std::exchange(stand_in_, std::nullopt)); });
}

void emit(FILE* file, Kind kind, Bytes bytes) {
    if (bytes.empty() && kind != Kind::flush) return;
    if (thread_state.mode == Mode::replay) {
        if (process_state.on_replay == nullptr) return;
        if (file == nullptr ? kind != Kind::flush : !is_lent(file))
            irrevocable("a write to a stream that the daemon cannot take");
        process_state.on_replay(file, bytes.data(), bytes.size());
    } else if (thread_state.mode == Mode::speculative) {
        const Uninterrupted whole;
        const shm::StreamId stream = file == nullptr ? shm::every_stream : stream_of(file);
        Client& kernel = own_kernel();
        in_records(kind, bytes, [&](Kind piece, Bytes part) { kernel.write(kernel.stamp(piece, stream), part); });
    } else if (const double time = thread_state.mode == Mode::alone ? thread_state.position.time : shm::no_event;
               client == nullptr || !own_kernel().streams().write_direct(file, kind, bytes, time)) {
        // Either the run is yet to be forwarded, or another thread has recalled the stream since `intercepts` looked.
        if (file == stderr && process_state.forwarding != nullptr) process_state.forwarding->keep_errors(bytes);
        if (kind == Kind::flush) TIDEMARK_REAL(fflush)(file);
        if (kind != Kind::flush) TIDEMARK_REAL(fwrite)(bytes.data(), 1, bytes.size(), file);
    }
}

}  // namespace tidemark::stubs
