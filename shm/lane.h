// A lane: one thread's queue of records for the daemon, as a chain of rings that double in size up to a cap.
#pragma once

#include <functional>
#include <new>
#include <vector>

#include "common/processor.h"
#include "shm/device.h"
#include "shm/record.h"

namespace tidemark::shm {

struct LaneSizes {
    std::size_t first = std::size_t{64} << 10;  // at least twice the largest record
    std::size_t cap = std::size_t{1} << 20;
};

constexpr LaneSizes sizes_for(LaneKind kind) {
    return kind == LaneKind::priority ? LaneSizes{.first = std::size_t{8} << 10, .cap = std::size_t{256} << 10}
                                      : LaneSizes{};
}

class LaneWriter {
public:
    // `on_full` is called each time that a record does not fit, with the number of times that this record has
    // already had to wait. It should wake the reader, and pause if that number is not zero.
    LaneWriter(Device& device, std::function<void(unsigned)> on_full, LaneSizes sizes = {},
               LaneKind kind = LaneKind::ordinary);

    // Publishes one record. Nothing is dropped: a lane that is full and cannot grow waits for its reader.
    // Unless this is inlined, the record is read back in wider pieces than it was written in, which stalls.
    [[gnu::always_inline]] void write(const Record& record, Bytes body = {}) {
        const std::size_t size = sizeof record + body.size();
        std::byte* at = ring_.reserve(size);
        if (at == nullptr) [[unlikely]] {
            at = make_room(size);
        }
        // The reader has had these lines since they were last written.
        constexpr std::size_t line = 64;
        for (std::size_t ahead = 12; ahead < 15; ++ahead) prefetch_to_write(at + ahead * line);
        const auto body_size = static_cast<std::uint32_t>(body.size());
        new (at) Record{record.time, record.lp, record.serial, record.depth, record.stream, body_size, record.kind};
        at += sizeof record;
        if (body.data() != at && !body.empty()) std::memcpy(at, body.data(), body.size());
        ring_.publish();
    }
    // A body that is made at the start of this, with no `write` meanwhile, need not be copied. It may be empty.
    std::span<std::byte> draft() const {
        const std::span<std::byte> vacancy = ring_.vacancy();
        if (vacancy.size() <= sizeof(Record)) return {};
        return vacancy.subspan(sizeof(Record), std::min(vacancy.size() - sizeof(Record), max_body_size - 1));
    }

private:
    std::byte* make_room(std::size_t size);
    bool grow();

    Device& device_;
    std::function<void(unsigned)> on_full_;
    std::size_t cap_;
    MappedRing memory_;
    RingWriter ring_;
};

class LaneReader {
public:
    LaneReader(const Device& device, std::size_t lane, LaneKind kind = LaneKind::ordinary);

    // Passes `take` every record that was published before this call. Returns whether there was one.
    template <class Take>
    bool drain(Take&& take) {
        const bool any = read(take);
        release();
        return any;
    }
    // The same in two steps. The records last until the second gives their room back.
    template <class Take>
    bool read(Take&& take) {
        bool any = false;
        for (;;) {
            ring_.verify();
            const std::uint64_t successor = ring_.successor();
            any |= ring_.read([&](Bytes frame) { take(checked(frame)); });
            if (successor == 0) return any;
            move_to(RingAddress{successor});
        }
    }
    void release();
    // In place of that: gives back only the room that was held back last time, and holds back the rest.
    void hold_back() { ring_.hold_back(); }
    // Whether any record would still fit then.
    bool can_hold_back() const { return left_.empty() && ring_.read_anew() <= memory_.capacity() / 3; }
    // About how many the next `read` will give, if they are lines of the usual length.
    std::size_t usual_records_unread() const { return ring_.unread() / frame::footprint(sizeof(Record) + 32); }

private:
    static const Record& checked(Bytes frame) {
        const auto* record = reinterpret_cast<const Record*>(frame.data());
        if (frame.size() < sizeof(Record) || frame.size() - sizeof(Record) != record->size) impossible_size();
        require_possible_size(*record);
        return *record;
    }
    void move_to(RingAddress address);

    const Device* device_;
    MappedRing memory_;
    RingReader ring_;
    std::vector<MappedRing> left_;  // since the last `release`
};

}  // namespace tidemark::shm
