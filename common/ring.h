// A single-writer, single-reader ring of variable-sized frames, over memory that the caller provides.
// The device's lanes and the kernel's channels are both chains of these.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <utility>

namespace tidemark {

// Two cache lines, because processors fetch them in pairs.
inline constexpr std::size_t no_false_sharing = 128;

constexpr std::size_t round_up(std::size_t size, std::size_t power_of_two) {
    return (size + power_of_two - 1) & ~(power_of_two - 1);
}

// The start of a ring's memory. The frames follow it. All zeros is an empty ring.
struct RingHeader {
    // Stored by RingWriter::publish, loaded by RingReader::refresh.
    alignas(no_false_sharing) std::atomic<std::uint64_t> written;
    // Where the writer went on, in the caller's terms. Stored by RingWriter::seal, loaded by RingReader::successor.
    std::atomic<std::uint64_t> next;
    // Stored by RingReader::release, loaded by RingWriter::reserve.
    alignas(no_false_sharing) std::atomic<std::uint64_t> read;
};

// A frame is its length, then its bytes, padded to 8. It never wraps: a `skip` length fills the ring's end.
namespace frame {
using Length = std::uint64_t;
inline constexpr Length skip = ~Length{0};
constexpr std::size_t footprint(std::size_t size) { return sizeof(Length) + round_up(size, sizeof(Length)); }
}  // namespace frame

class RingWriter {
public:
    RingWriter() = default;
    // `capacity` is a power of two, and that many bytes follow the header.
    RingWriter(RingHeader* header, std::size_t capacity)
        : header_(header), frames_(reinterpret_cast<std::byte*>(header + 1)), capacity_(capacity) {}

    std::size_t capacity() const { return capacity_; }

    // Room for a frame, or null if the ring is too full. An empty ring takes any frame up to half its capacity.
    std::byte* reserve(std::size_t size) {
        const std::size_t needed = frame::footprint(size);
        const std::size_t to_end = capacity_ - (position_ & (capacity_ - 1));
        const std::size_t skipped = needed > to_end ? to_end : 0;
        if (position_ + skipped + needed > known_read_ + capacity_) {
            known_read_ = header_->read.load(std::memory_order_acquire);
            if (position_ + skipped + needed > known_read_ + capacity_) return nullptr;
        }
        if (skipped != 0) open_frame(frame::skip, skipped);
        return open_frame(size, needed);
    }

    // Where the next frame's bytes will go if they fit in this, which is known to be free. It may be empty.
    std::span<std::byte> vacancy() const {
        const std::size_t offset = position_ & (capacity_ - 1);
        const std::size_t size = std::min<std::size_t>(capacity_ - offset, known_read_ + capacity_ - position_);
        return std::span(frames_ + offset, size).subspan(std::min(size, sizeof(frame::Length)));
    }

    // Shows the reader every frame reserved so far.
    void publish() { header_->written.store(position_, std::memory_order_release); }

    // Ends this ring. `next` is not zero.
    void seal(std::uint64_t next) {
        publish();
        header_->next.store(next, std::memory_order_release);
    }

private:
    std::byte* open_frame(frame::Length length, std::size_t footprint) {
        std::byte* at = frames_ + (position_ & (capacity_ - 1));
        std::memcpy(at, &length, sizeof length);
        position_ += footprint;
        return at + sizeof length;
    }

    RingHeader* header_ = nullptr;
    std::byte* frames_ = nullptr;
    std::size_t capacity_ = 0;
    std::uint64_t position_ = 0;
    std::uint64_t known_read_ = 0;
};

class RingReader {
public:
    RingReader() = default;
    RingReader(RingHeader* header, std::size_t capacity)
        : header_(header), frames_(reinterpret_cast<const std::byte*>(header + 1)), capacity_(capacity) {}

    // Where the writer went on, or zero. If it is not zero, the next `read` empties this ring for good.
    std::uint64_t successor() const { return header_->next.load(std::memory_order_acquire); }

    // Throws if something else has stored the reader's position. The writer might then wait for ever.
    void verify() const {
        if (header_->read.load(std::memory_order_relaxed) != released_) damaged();
    }

    // Passes each published frame to `take`, then gives their room back. Returns whether there was one.
    template <class Take>
    bool drain(Take&& take) {
        if (!read(take)) return false;
        release();
        return true;
    }
    // The same in two steps. The frames last until the second.
    template <class Take>
    bool read(Take&& take) {
        if (!refresh()) return false;
        while (position_ != known_written_) {
            const std::size_t offset = position_ & (capacity_ - 1);
            frame::Length length = 0;
            std::memcpy(&length, frames_ + offset, sizeof length);
            const std::size_t footprint = length == frame::skip ? capacity_ - offset : frame::footprint(length);
            const bool fits = footprint <= capacity_ - offset && footprint <= known_written_ - position_;
            if (!fits || (length != frame::skip && length > capacity_)) damaged();
            if (length != frame::skip) take(std::span(frames_ + offset + sizeof length, length));
            position_ += footprint;
        }
        return true;
    }
    void release() { release_to(held_ = position_); }
    // Releases only what the last such call held back, and holds back what has been read since.
    void hold_back() { release_to(std::exchange(held_, position_)); }
    // The bytes read since either call.
    std::size_t read_anew() const { return position_ - held_; }
    // Only an estimate.
    std::size_t unread() const {
        return std::min<std::size_t>(header_->written.load(std::memory_order_relaxed) - position_, capacity_);
    }

private:
    void release_to(std::uint64_t position) {
        if (released_ != position) header_->read.store(released_ = position, std::memory_order_release);
    }
    bool refresh() {
        known_written_ = header_->written.load(std::memory_order_acquire);
        if (known_written_ - position_ > capacity_ || known_written_ % sizeof(frame::Length) != 0) damaged();
        // The frames are in another core's cache. Asking for many lines at once overlaps their latency.
        constexpr std::size_t line = 64;
        constexpr std::size_t reach = 32 * line;
        for (std::uint64_t at = position_; at < known_written_ && at < position_ + reach; at += line) {
            __builtin_prefetch(frames_ + (at & (capacity_ - 1)));
        }
        return known_written_ != position_;
    }
    [[noreturn]] static void damaged() { throw std::runtime_error("a ring in shared memory is damaged"); }

    RingHeader* header_ = nullptr;
    const std::byte* frames_ = nullptr;
    std::size_t capacity_ = 0;
    std::uint64_t position_ = 0;
    std::uint64_t released_ = 0;
    std::uint64_t held_ = 0;
    std::uint64_t known_written_ = 0;
};

}  // namespace tidemark
