// The messages between daemons, the collector and its readers. docs/wire-format.md describes the protocol.
#pragma once

#include <chrono>
#include <limits>
#include <memory>
#include <variant>

#include "outputd/link/codec.h"

namespace tidemark::link {

using Clock = std::chrono::steady_clock;

// The newest. A message has the version that brought its form, so that older peers still understand what they know.
inline constexpr std::uint16_t wire_version = 2;
inline constexpr std::size_t max_message_size = std::size_t{1} << 20;
inline constexpr std::size_t max_sources = std::size_t{1} << 16;
inline constexpr std::size_t max_name_size = 200;
inline constexpr std::size_t max_text_size = 1000;
inline constexpr std::uint32_t max_read_size = 512 << 10;
inline constexpr double no_gvt = -std::numeric_limits<double>::infinity();

using Token = std::array<std::uint8_t, 16>;
Token random_token();

// Throws std::invalid_argument unless the name can be a folder of the collector's.
void check_run_name(std::string_view name);

// As in shm::Stretch. All zeros for a run that is not saved.
struct Stretch {
    std::uint64_t id = 0;
    std::uint64_t after = 0;

    static auto fields(auto& self) { return std::tie(self.id, self.after); }
};

struct Sender {
    std::string run;
    // The same in all kernels of a run. All zeros for kernels that share only the name: each claims its own place.
    Token run_token{};
    std::uint32_t source = 0;
    std::uint32_t sources = 1;
    // Tells this sender, when it comes back, from another one that claims its place.
    Token token{};
    // From version 2, entries give the time of each call, and a stretch follows the fields.
    std::uint16_t version = 1;
    Stretch stretch{};

    static auto fields(auto& self) { return std::tie(self.run, self.run_token, self.source, self.sources, self.token); }
};

// Every message of a sender says who it is, so nothing has to be set up again after a reconnection.
struct Batch {
    Sender sender;
    std::uint32_t round = 0;              // counts the times that the sender has gone back
    std::uint64_t oldest = 0;             // the first batch that the sender still has
    std::uint64_t sequence = 0;           // from 0
    std::string_view entries;             // None: a probe, which only says that `sequence` comes next.
    std::uint32_t inflated = 0;           // If not 0, `entries` is a zlib stream of that many bytes.
    bool is_left = false;                 // Its model has gone, so a later stretch may have made it needless.
    std::shared_ptr<const void> owner{};  // of `entries`, in a batch that a Listener gives out

    static auto fields(auto& self) {
        return std::tie(self.sender, self.round, self.oldest, self.sequence, self.entries);
    }
    static auto fields_of_version_2(auto& self) { return std::tie(self.sender.stretch, self.inflated, self.is_left); }
};

struct Ack {
    std::uint32_t round = 0;
    std::uint64_t safe = 0;      // the sender may forget the batches before this
    std::uint64_t expected = 0;  // the batches before this have arrived
    bool gap = false;            // A later one came in this round, so the sender must go back.

    static auto fields(auto& self) { return std::tie(self.round, self.safe, self.expected, self.gap); }
};

struct Refusal {
    std::string reason;

    static auto fields(auto& self) { return std::tie(self.reason); }
};

enum class State : std::uint8_t { absent, running, finished, failed };

// The status of a run that is `running` and waits to be resumed.
inline constexpr std::int32_t status_resumable = 75;

struct Summary {
    std::string name;
    State state = State::absent;
    std::int32_t status = 0;
    std::string failure;  // why the output is not complete
    double gvt = no_gvt;
    std::uint64_t bytes = 0;
    std::uint32_t sources = 0;
    std::int64_t started = 0;  // in microseconds since 1970, by the collector's clock

    bool is_resumable() const { return state == State::running && status == status_resumable; }
    static auto fields(auto& self) {
        return std::tie(self.name, self.state, self.status, self.failure, self.gvt, self.bytes, self.sources,
                        self.started);
    }
};

// A reader asks for one piece at a time, so the collector holds nothing for a slow one.
struct Read {
    std::uint64_t request = 0;
    std::string run;
    std::string stream;
    std::uint64_t generation = 0;
    std::uint64_t offset = 0;
    std::uint32_t size = 0;
    bool wait = false;  // The answer may take up to a second if there is no news.

    static auto fields(auto& self) {
        return std::tie(self.request, self.run, self.stream, self.generation, self.offset, self.size, self.wait);
    }
};

struct Piece {
    std::uint64_t request = 0;
    Summary run;
    std::int64_t now = 0;          // as Summary::started
    std::uint64_t generation = 0;  // 0: no such stream. It rises when the stream is cut back.
    std::uint64_t stream_size = 0;
    std::string bytes;  // none if the generation is not the one asked for

    static auto fields(auto& self) {
        return std::tie(self.request, self.run, self.now, self.generation, self.stream_size, self.bytes);
    }
};

struct List {
    std::uint64_t request = 0;
    std::string after;

    static auto fields(auto& self) { return std::tie(self.request, self.after); }
};

struct Listing {
    std::uint64_t request = 0;
    std::vector<Summary> runs;  // the next few by name; none at the end

    static auto fields(auto& self) { return std::tie(self.request, self.runs); }
};

// Asks where a stream has what the events with since <= time < until wrote.
struct Find {
    std::uint64_t request = 0;
    std::string run;
    std::string stream;
    std::uint64_t offset = 0;  // from which to search
    double since = 0;
    double until = 0;

    static auto fields(auto& self) {
        return std::tie(self.request, self.run, self.stream, self.offset, self.since, self.until);
    }
};

struct Range {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;

    friend bool operator==(const Range&, const Range&) = default;
    static auto fields(auto& self) { return std::tie(self.begin, self.end); }
};

struct Found {
    std::uint64_t request = 0;
    std::uint64_t generation = 0;  // as in Piece
    std::uint64_t searched = 0;    // the offset at which to go on
    std::vector<Range> ranges{};   // in order

    static auto fields(auto& self) { return std::tie(self.request, self.generation, self.searched, self.ranges); }
};

struct Remove {
    std::uint64_t request = 0;
    std::string run;

    static auto fields(auto& self) { return std::tie(self.request, self.run); }
};

struct Removed {
    std::uint64_t request = 0;
    bool existed = false;

    static auto fields(auto& self) { return std::tie(self.request, self.existed); }
};

// The index is the kind on the wire, so new ones go last.
using Message = std::variant<Refusal, Batch, Ack, Read, Piece, List, Listing, Find, Found, Remove, Removed>;

std::string encode(const Message& message);
// Throws Malformed. A Batch points into `bytes`.
Message decode(std::string_view bytes);

}  // namespace tidemark::link
