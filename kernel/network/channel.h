// Carries frames from one worker to another, in order, without locks. It grows, so a sender never waits.
#pragma once

#include <bit>
#include <memory>

#include "common/library_scope.h"
#include "common/processor.h"
#include "common/ring.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {

class Channel {
public:
    explicit Channel(std::size_t capacity)
        : reading_(std::make_unique<Link>(capacity)),
          reader_(reading_->header(), capacity),
          writing_(reading_.get()),
          writer_(writing_->header(), capacity) {}

    // The sender's side. The receiver sees nothing before `publish`.
    std::byte* reserve(std::size_t size) {
        constexpr std::size_t ahead = 256;  // The receiver's core has those lines, and a store would wait for them.
        std::byte* at = writer_.reserve(size);
        if (at == nullptr) return grow(size);
        prefetch_to_write(at + ahead);
        return at;
    }
    void publish() { writer_.publish(); }

    // The receiver's side.
    template <class Take>
    void drain(Take&& take) {
        for (;;) {
            const bool sealed = reader_.successor() != 0;
            reader_.drain(take);
            if (!sealed) return;
            reading_ = std::move(reading_->next);
            reader_ = RingReader(reading_->header(), reading_->capacity);
        }
    }

private:
    struct Link {
        explicit Link(std::size_t size) : memory(sizeof(RingHeader) + size), capacity(size) {}
        RingHeader* header() const { return reinterpret_cast<RingHeader*>(memory.data()); }

        Pages memory;
        std::size_t capacity;
        std::unique_ptr<Link> next;  // set before this ring is sealed
    };

    [[gnu::noinline]] std::byte* grow(std::size_t size) {
        const LibraryScope scope;
        writing_->next =
            std::make_unique<Link>(2 * std::max(writer_.capacity(), std::bit_ceil(frame::footprint(size))));
        writing_ = writing_->next.get();
        writer_.seal(1);
        writer_ = RingWriter(writing_->header(), writing_->capacity);
        return writer_.reserve(size);
    }

    alignas(no_false_sharing) std::unique_ptr<Link> reading_;
    RingReader reader_;
    alignas(no_false_sharing) Link* writing_;
    RingWriter writer_;
};

}  // namespace tidemark::kernel
