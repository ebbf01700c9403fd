// The records that a kernel writes into its device. docs/formats.md describes the protocol.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

namespace tidemark::shm {

// Covers the device, its records and the control socket.
inline constexpr std::uint32_t format_version = 1;

inline void require_version(std::uint64_t models) {
    if (models == format_version) return;
    throw std::runtime_error("the model writes device format " + std::to_string(models) +
                             " and this daemon reads format " + std::to_string(format_version));
}

// Longer output is cut into several records, of which only the last is shorter than this.
inline constexpr std::size_t max_body_size = std::size_t{16} << 10;

using Bytes = std::span<const std::byte>;

enum class StreamId : std::uint32_t {};

// Rises with each record of an LP, and is never rolled back. It orders them, whichever lanes they took.
enum class Serial : std::uint64_t {};

// What an LP wrote from one serial up to, but not including, another. A rollback ends an era and names it.
struct Era {
    Serial first;
    Serial end;

    bool contains(Serial serial) const { return first <= serial && serial < end; }
};

// A place in the order of output.
struct Position {
    double time;
    std::uint32_t depth;
    std::uint64_t lp;

    friend auto operator<=>(const Position&, const Position&) = default;

    static constexpr Position first() { return {-std::numeric_limits<double>::infinity(), 0, 0}; }
    static constexpr Position last() { return {std::numeric_limits<double>::infinity(), ~0U, ~std::uint64_t{0}}; }
};

enum class Kind : std::uint8_t {
    output,    // body: the bytes
    more,      // body: further bytes of the same call
    flush,     // the model called fflush
    open,      // body: 'w' or 'a', then an absolute path
    close,     //
    rollback,  // body: Rollback
    commit,    // output before this position is final
    lend,      // body: BufferState; the descriptor comes over the control socket
    settle,    // all output so far is final; the daemon answers when it has ordered it
    recall,    // the daemon gives every stream back
    detach,    // a recall, after which the kernel writes nothing until it attaches again
    invite,    // body: one byte, whether other nodes will join; the answer is an Invitation
    tap,       // body: PipeDescriptors, then for a file the body of an `open`; descriptors come as for `lend`
    sync,      // body: a path; the daemon empties the pipes, and answers with the path if it is only at the collector
    locate,    // body: a capture pipe's FileIdentity; the daemon returns a file as long as the one it stands for
    divert,    // body: as for `open`; the daemon returns a descriptor that writes into the file's capture pipe
    goodbye,   // body: the process's exit status, as an int; the daemon answers when it needs the kernel no longer
    pause,     // a goodbye before a save; the daemon first returns a CarriedFile for each forwarded file
    untimed,   // body: a capture pipe's FileIdentity, or none for all: when its bytes were written cannot be told
    carry,     // body: a CarriedFile of the last stretch; descriptors come as for `lend`
    hold,      // the daemon keeps a descriptor open for as long as it writes; it comes as for `lend`
    calls,     // never in a device: several calls' output, as it travels to the collector
};

// Whether the kernel waits for an answer to such a record.
constexpr bool is_request(Kind kind) { return kind >= Kind::settle && kind <= Kind::untimed && kind != Kind::tap; }

inline constexpr StreamId standard_output{0};
inline constexpr StreamId standard_error{1};
// No FILE has this id. In a forwarded run, the daemon uses it for the files that plain stdio writes.
inline constexpr StreamId pipe_stream{2};
// The stream of a `flush` record for fflush(NULL).
inline constexpr StreamId every_stream{~0U};

// The time of a direct record that no event wrote.
inline constexpr double no_event = std::numeric_limits<double>::infinity();

struct Record {
    double time = 0;
    std::uint64_t lp = 0;
    Serial serial{};
    std::uint32_t depth = 0;
    StreamId stream{};
    std::uint32_t size = 0;  // of the body, which follows
    Kind kind = Kind::output;

    Position position() const { return {time, depth, lp}; }
    Bytes body() const { return {reinterpret_cast<const std::byte*>(this + 1), size}; }
};

// A record with a body of its own, for one that does not lie in a lane. A body that is too long is cut.
struct OwnedRecord {
    OwnedRecord(const Record& header, std::string_view text) : record(header) {
        record.size = static_cast<std::uint32_t>(text.copy(body, sizeof body));
    }

    Record record;
    char body[max_body_size];
};

[[noreturn]] inline void impossible_size() {
    throw std::runtime_error("the device is damaged: a record has an impossible size");
}

// A record that has waited in its lane may have been overwritten since it was read.
inline void require_possible_size(const Record& record) {
    if (record.size > max_body_size) impossible_size();
}

// Cancels what the record's LP wrote in `era` with from <= time <= to.
struct Rollback {
    double from;
    double to;
    Era era;

    bool cancels(std::uint64_t lp, const Record& record) const {
        return record.lp == lp && era.contains(record.serial) && from <= record.time && record.time <= to;
    }
};

enum class Buffering : std::uint32_t { none, line, full };

// How stdio was buffering a stream when the model lent it to the daemon.
struct BufferState {
    Buffering buffering;
    std::uint32_t buffer_size;  // 0: stdio has not chosen yet
    std::uint64_t ahead;        // bytes already written that stdio would still be holding
};

struct FileIdentity {
    std::uint64_t device = 0;
    std::uint64_t inode = 0;

    friend auto operator<=>(const FileIdentity&, const FileIdentity&) = default;
};

// Which descriptors come with a `tap` record, in this order. A capture pipe brings the daemon what plain stdio writes
// while a run is forwarded.
struct PipeDescriptors {
    bool past;   // a file to read from its offset to its end: what was written before
    bool pipe;   // what is written from now on
    bool local;  // where a copy of the pipe's bytes goes
};

// What the daemon of one stretch of a forwarded run hands on to the next about a file. The path follows.
struct CarriedFile {
    std::uint64_t size;
    FileIdentity pipe;  // all zeros if the model has closed the file
    bool appends;
    bool local;  // whether the descriptor of a local copy comes, after the pipe's
};

inline std::string_view text_of(Bytes bytes) { return {reinterpret_cast<const char*>(bytes.data()), bytes.size()}; }
inline Bytes bytes_in(std::string_view text) { return std::as_bytes(std::span(text)); }

template <class T>
requires std::is_trivially_copyable_v<T> Bytes bytes_of(const T& value) { return std::as_bytes(std::span(&value, 1)); }

template <class T>
T body_as(const Record& record) {
    T value;
    if (record.size != sizeof value) throw std::runtime_error("a record in the device has the wrong size");
    std::memcpy(&value, record.body().data(), sizeof value);
    return value;
}

}  // namespace tidemark::shm
