// The state of the output library: of the process, of each attached kernel, and of each thread.
#pragma once

#include <tidemark/output.h>

#include <cmath>

#include "common/library_scope.h"
#include "common/uninterrupted.h"
#include "stubs/client/autocommit.h"
#include "stubs/client/forwarding.h"
#include "stubs/client/serials.h"
#include "stubs/client/streams.h"

namespace tidemark::stubs {

enum class Mode : std::uint8_t {
    outside = 0,
    speculative = TIDEMARK_SPECULATIVE,
    replay = TIDEMARK_REPLAY,
    alone = TIDEMARK_ALONE,
};

class Client;

// The event that a thread is running, and the lanes into which it writes.
struct ThreadState {
    Mode mode = Mode::outside;
    bool open_ended = false;  // tidemark_set_lvt began the event, so what runs now may be the engine's own code
    bool keeps_lps = false;
    bool is_final = false;       // Its mode is `speculative` all the same, because its output is ordered as such.
    bool has_tokenised = false;  // The event has called strtok.
    std::uint64_t serial = 0;    // which those LPs then share
    shm::Position position{};
    tidemark_event_output output{};

    Client* sibling = nullptr;     // its own kernel, if it attached after another thread had
    std::uint64_t attachment = 0;  // which Client the lanes belong to
    shm::LaneWriter* lane = nullptr;
    shm::LaneWriter* priority_lane = nullptr;  // null until its first rollback
    bool waiting = false;                      // whether some of its records still need a commit
    double latest_time = 0;                    // of those
    std::uint64_t stage = 0;                   // of its last commit
    double commit_time = 0;

    bool may_be_undone() const { return mode == Mode::speculative || mode == Mode::replay; }
};

inline constinit thread_local ThreadState thread_state;

// One kernel, from tidemark_attach to tidemark_detach.
class Client {
public:
    Client(Daemon& daemon, std::uint64_t lps);

    Streams& streams() { return streams_; }
    Daemon& daemon() { return daemon_; }
    void check() { daemon_.check(); }

    // Whether the engine is between tidemark_settle and tidemark_speculate, or has begun with events that run alone.
    bool at_rest() const { return at_rest_.load(std::memory_order_relaxed); }
    void set_at_rest(bool at_rest) { at_rest_.store(at_rest, std::memory_order_relaxed); }
    // Lets time start anew. No event may be running.
    void end_stage();

    void set_autocommit(bool on);
    void end_autocommit();
    bool autocommits() const { return autocommitting_.load(std::memory_order_acquire); }
    void note_lvt(std::uint64_t lp, double time) {
        if (autocommits()) [[unlikely]] {
            autocommit_->note(lp, time);
        }
    }

    // Starts a speculative record at this thread's position.
    shm::Record stamp(shm::Kind kind, shm::StreamId stream) {
        const std::uint64_t serial =
            thread_state.is_final ? ++last_final_serial_ : first_serial + ++last_serial(thread_state.position.lp);
        if (thread_state.output.mark == 0) thread_state.output.mark = serial;
        const auto& [time, depth, lp] = thread_state.position;
        return {.time = time, .lp = lp, .serial = shm::Serial{serial}, .depth = depth, .stream = stream, .kind = kind};
    }
    // Where the text of this thread's next record is best made. Meanwhile its serial is fetched.
    std::span<char> draft() const {
        if (!thread_state.keeps_lps) serials_.prefetch(thread_state.position.lp);
        if (thread_state.attachment != attachment_) return {};
        const std::span<std::byte> place = thread_state.lane->draft();
        return {reinterpret_cast<char*>(place.data()), place.size()};
    }
    [[gnu::always_inline]] void write(const shm::Record& record, shm::Bytes body) {
        lane().write(record, body);
        constexpr std::size_t most = std::size_t{1} << 30;
        thread_state.output.bytes =
            static_cast<std::uint32_t>(std::min(thread_state.output.bytes + sizeof record + body.size(), most));
        thread_state.latest_time = thread_state.waiting ? std::max(thread_state.latest_time, record.time) : record.time;
        thread_state.waiting = true;
    }
    void rollback(std::uint64_t lp, shm::Serial first, double from, double to);
    void commit(const shm::Position& limit);
    // The same, unless no record of this thread's waits for it and nobody else follows this kernel's commits.
    void commit_if_needed(const shm::Position& limit);

private:
    // Those below it are for final events, which so come first at their position, and lie in no era.
    static constexpr std::uint64_t first_serial = std::uint64_t{1} << 62;

    std::uint64_t& last_serial(std::uint64_t lp) {
        return thread_state.keeps_lps ? thread_state.serial : serials_.count(lp);
    }
    shm::LaneWriter& lane() {
        if (thread_state.attachment != attachment_) [[unlikely]] {
            add_lane();
        }
        return *thread_state.lane;
    }
    void add_lane();
    shm::LaneWriter& take_lane(shm::LaneKind kind);
    void check_commit(double time);
    void write_commit(const shm::Position& limit);

    std::uint64_t attachment_;
    std::uint64_t stage_;
    std::uint64_t lps_;
    Serials serials_;
    std::uint64_t last_final_serial_ = 0;  // One thread at a time runs such events.
    Daemon& daemon_;
    Streams streams_;
    bool several_;
    bool watched_;
    std::atomic<bool> at_rest_ = false;         // publishes nothing but itself
    std::atomic<bool> autocommitting_ = false;  // stored by set_autocommit, loaded by note_lvt
    // The highest commit of any thread. It publishes nothing but itself.
    alignas(no_false_sharing) std::atomic<double> commit_time_;
    alignas(no_false_sharing) std::unique_ptr<Autocommit> autocommit_;  // last, because its thread uses the rest
};

// The kernels that threads have attached beside the process's first.
struct Siblings {
    struct Kernel {
        Kernel(const shm::Invitation& invitation, const tidemark_kernel& kernel)
            : daemon(invitation, kernel.index), client(daemon, kernel.lps) {}

        Daemon daemon;
        Client client;
    };

    std::deque<Kernel> kernels;
    std::size_t detaching = 0;  // how many of them, and of the first, have left the run
    std::shared_ptr<std::atomic_flag> all_detached = std::make_shared<std::atomic_flag>();
};

// All of the library's globals that belong to one process. An engine that copies memory between kernels leaves it out.
struct ProcessState {
    Client* client = nullptr;
    Daemon* daemon = nullptr;          // outlives `client` in a forwarded run, which lasts as long as the process
    Forwarding* forwarding = nullptr;  // on kernel 0 of such a run, and in a process that expects to become it
    void (*abandon_event)(const char* call) = nullptr;
    void (*on_system_bytes)(const void* bytes, std::size_t size) = nullptr;
    void (*on_file_use)(int directory, const char* path, int flags) = nullptr;
    pid_t process = 0;  // differs from getpid in the child of a vfork, which shares this memory
    void (*on_replay)(FILE* stream, const void* bytes, std::size_t size) = nullptr;
    std::atomic<std::uint64_t> epochs = 0;  // publishes nothing but itself
    std::mutex kernels_mutex;               // held to attach or detach, and guards the next three
    Siblings* siblings = nullptr;
    pid_t first_thread = 0;  // the one that attached `client`
    bool autocommit = false;
    std::recursive_mutex failure_mutex;  // never released, so only the first thread that fails reports it
    shm::Counts last_counts;
    std::array<char, 1024> attach_error{};
    std::array<char, 128> node{};
};

extern constinit ProcessState process_state;
inline constexpr Client*& client = process_state.client;

// The calling thread's kernel, while the library is attached.
inline Client& own_kernel() { return thread_state.sibling != nullptr ? *thread_state.sibling : *client; }

// A number that this process has not used before, and never zero.
inline std::uint64_t new_epoch() { return process_state.epochs.fetch_add(1, std::memory_order_relaxed) + 1; }

// The shortest text that gives the time back.
std::string time_text(double time);

// Gives up if the time is NaN, which has no place in any order.
inline void require_number(const char* what, double time) {
    if (std::isnan(time)) [[unlikely]] {
        LibraryScope::enter();
        give_up(std::string("the time of ") + what + " is not a number");
    }
}

// Makes the end of a forwarded run known, with the status that the process is about to exit with.
void end_forwarding(int status);

// How std::cout and its kin follow the engine. Null in a model that does not use them.
struct IostreamHooks {
    void (*speculate)();
    void (*settle)();
    void (*begin_event)();
    bool (*end_event)();  // whether the event changed a stream's format
};
inline constinit const IostreamHooks* iostream_hooks = nullptr;

// Comes before a call that cannot be undone. It returns only when the call may go ahead, with every stream back in
// stdio's hands. `file` is the stream that the call uses, if any.
void irrevocable(const char* call, FILE* file = nullptr);

// The same, for a call on a descriptor. A final event may make it on one that no stream of the daemon's has.
void irrevocable_on_descriptor(const char* call, int descriptor, FILE* file = nullptr);

// The same, for a call that looks at or changes the file at `path`, or at any file if that is null.
void irrevocable_on_path(const char* call, const char* path);

// The same, for the length of a call that asks for or moves a descriptor's offset.
class IrrevocableSeek {
public:
    IrrevocableSeek(const char* call, int descriptor);
    IrrevocableSeek(const char* call, FILE* file);
    ~IrrevocableSeek();
    IrrevocableSeek(const IrrevocableSeek&) = delete;
    IrrevocableSeek& operator=(const IrrevocableSeek&) = delete;

private:
    void prepare(int descriptor, FILE* flushed);

    const char* call_;
    std::optional<Forwarding::StandIn> stand_in_;
};

// Before they are given to a system call.
inline void show_system_bytes(const void* bytes, std::size_t size) {
    if (process_state.on_system_bytes != nullptr) process_state.on_system_bytes(bytes, size);
}

// Before the model uses a file by its name. `flags` are those of `open`.
inline void show_file_use(int directory, const char* path, int flags) {
    if (process_state.on_file_use != nullptr && path != nullptr && !LibraryScope::active())
        process_state.on_file_use(directory, path, flags);
}

// Ends an event that has called strtok. What lies on the stack below `frame` is gone.
void end_tokenising(const void* frame);

// Whether such a call may well be the engine's own, made between two events. It then goes ahead unless it uses a stream
// that the daemon has.
inline bool may_be_engines_call() {
    return thread_state.mode == Mode::speculative && thread_state.open_ended && process_state.abandon_event == nullptr;
}

// Whether the stubs take a write to `file`. If not, it is for the C library.
inline bool intercepts(const char* call, FILE* file) {
    constexpr std::uint32_t most_speculative_bytes = 8 << 20;  // A wrong guess may print for ever.
    if (thread_state.output.bytes > most_speculative_bytes && !thread_state.open_ended &&
        process_state.abandon_event != nullptr) [[unlikely]] {
        irrevocable("megabytes of output in one event");
    }
    // A replayed event may name a FILE that has since been closed.
    if (thread_state.mode == Mode::replay || is_lent(file)) return true;
    if (thread_state.mode == Mode::speculative) irrevocable(call);
    return file == stderr && process_state.forwarding != nullptr && process_state.forwarding->is_waiting();
}

// Carries out a write or a flush that `intercepts` took. `file` is null to flush every stream.
void emit(FILE* file, shm::Kind kind, shm::Bytes bytes);

// The same, with the usual write made on the spot.
[[gnu::always_inline]] inline void emit_output(FILE* file, shm::Bytes bytes) {
    if (thread_state.mode != Mode::speculative || bytes.empty() || bytes.size() >= shm::max_body_size)
        return emit(file, shm::Kind::output, bytes);
    const Uninterrupted whole;
    Client& kernel = own_kernel();
    kernel.write(kernel.stamp(shm::Kind::output, stream_of(file)), bytes);
}

}  // namespace tidemark::stubs
