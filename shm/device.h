// A kernel's device: one shared-memory object that holds a header and the rings of its lanes.
#pragma once

#include <array>
#include <atomic>
#include <boost/interprocess/mapped_region.hpp>
#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "common/descriptor.h"
#include "common/ring.h"
#include "shm/progress.h"
#include "shm/record.h"

namespace tidemark::shm {

inline constexpr std::size_t max_lanes = 448;

// Rollbacks have lanes of their own, the priority channel, so that the daemon can read them first.
enum class LaneKind : std::uint8_t { ordinary, priority };
inline constexpr std::size_t lane_kinds = 2;
constexpr std::size_t index_of(LaneKind kind) { return static_cast<std::size_t>(kind); }

// The lane for records that are final when written. Threads share it under a lock; the others have one writer each.
inline constexpr std::size_t direct_lane = 0;

// A ring's offset in the device, with the logarithm of its capacity in the low bits. Never zero.
enum class RingAddress : std::uint64_t {};

struct Counts {
    std::uint64_t records_committed = 0;
    std::uint64_t records_cancelled = 0;
    std::uint64_t lines_cancelled = 0;
    std::uint64_t records_skipped = 0;
    std::uint64_t buckets_searched = 0;
    std::uint64_t buckets_skipped = 0;

    friend bool operator==(const Counts&, const Counts&) = default;

    void add(const Counts& more) {
        records_committed += more.records_committed;
        records_cancelled += more.records_cancelled;
        lines_cancelled += more.lines_cancelled;
        records_skipped += more.records_skipped;
        buckets_searched += more.buckets_searched;
        buckets_skipped += more.buckets_skipped;
    }
};

struct Failure {
    int error;  // an errno value
    std::string message;
};

// A write that makes a regular file longer.
struct Append {
    FileIdentity file;
    std::uint64_t from = 0;
    std::uint64_t to = 0;
};

struct MappedRing {
    RingAddress address{};
    boost::interprocess::mapped_region region;

    RingHeader* header() const { return static_cast<RingHeader*>(region.get_address()); }
    std::size_t capacity() const { return region.get_size() - sizeof(RingHeader); }
};

class Device {
public:
    // Makes a device. It has no name, so it cannot outlive the processes that hold it.
    Device();
    // Maps a device that a kernel made.
    explicit Device(Descriptor memory);

    int descriptor() const { return memory_.get(); }
    Progress& progress() const { return header().progress; }

    // The kernel's side.
    MappedRing make_ring(std::size_t capacity);
    // Whether a lane may take another ring, and still leave room for the lanes of later threads.
    bool can_spare(std::size_t capacity);
    void add_lane(RingAddress first_ring, LaneKind kind = LaneKind::ordinary);
    std::optional<Failure> failure() const;
    bool failed() const { return header().error.load(std::memory_order_acquire) != 0; }
    Counts counts() const { return header().counts; }
    // Whether the daemon should report the kernel's death. One that exits by its own choice clears this.
    void set_report_death(bool wanted) { header().obituary.store(wanted ? 1 : 0, std::memory_order_relaxed); }
    // Once the daemon has gone: the write that it was in, and that file's path.
    std::optional<std::pair<Append, std::string>> unfinished_append() const;

    // The daemon's side.
    // Throws if the header has been overwritten.
    void verify() const;
    // Then nothing in the header can be trusted, not even the cause of a failure.
    bool is_overwritten() const;
    static constexpr const char* overwritten = "the device is damaged: something has overwritten its header";
    bool reports_death() const { return header().obituary.load(std::memory_order_relaxed) != 0; }
    // Whether direct records and requests have their event's time, or else `no_event`.
    bool gives_times() const { return header().gives_times != 0; }
    void begin_append(const Append& append, std::string_view path);
    void end_append() { header().append.to = 0; }
    std::size_t lanes(LaneKind kind = LaneKind::ordinary) const;
    RingAddress first_ring(std::size_t lane, LaneKind kind) const { return table(kind).first_rings.at(lane); }
    MappedRing map_ring(RingAddress address) const;
    void discard(const MappedRing& ring) const;
    void report(const Failure& failure);
    void report(const Counts& counts) { header().counts = counts; }

private:
    struct LaneTable {
        std::atomic<std::uint64_t> lanes;  // stored by add_lane, loaded by lanes
        std::array<RingAddress, max_lanes> first_rings;
    };
    struct Header {
        std::array<char, 8> magic;
        std::uint32_t version;
        std::atomic<int> error;  // stored by report, loaded by failed
        Counts counts;           // read only after the daemon has answered or ended
        std::array<LaneTable, lane_kinds> tables;
        std::array<char, 4096> message;  // while there is no error, the path of `append`
        // The rest is in what was padding, so either side may be too old to know of it.
        Progress progress;
        Append append;
        std::atomic<std::uint32_t> obituary;  // `reports_death`; read after the hang-up, which orders it
        std::uint32_t gives_times;
        // Left zero, which tells a side of an earlier release that the other neither offers cores nor takes them.
        alignas(no_false_sharing) std::array<std::byte, 16> offers;
    };

    static_assert(sizeof(Header) <= 3 * 4096, "every release maps at least this much");

    Header& header() const { return *static_cast<Header*>(header_.get_address()); }
    LaneTable& table(LaneKind kind) const { return header().tables.at(index_of(kind)); }
    void set_message(std::string_view text);
    std::string message() const;
    std::uint64_t extend(std::size_t size);
    boost::interprocess::mapped_region map(std::uint64_t offset, std::size_t size) const;

    bool is_kernels_ = false;
    Descriptor memory_;
    std::mutex growth_;
    std::uint64_t size_ = 0;
    boost::interprocess::mapped_region header_;
};

}  // namespace tidemark::shm
