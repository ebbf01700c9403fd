// State that few LPs have, and that so has no place in an Lp. It lies in the LP's heap, also in a sequential run.
#pragma once

#include <tidemark/random.hpp>

#include "kernel/lp/timers.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

// All zeros is an LP that has used none of it.
struct Extras {
    struct NamedStream {
        std::uint64_t name;
        Random* random;  // It stays where it is, because a model may keep a reference.
    };

    Timers* timers;
    Random* rand;
    HeapArray<NamedStream> streams;
    Key first_with_action;  // of the speculative events at the latest time and depth that had one

    static Extras* find(const Heap& heap) { return static_cast<Extras*>(heap.extra_block()); }
    // Throws std::bad_alloc.
    static Extras& of(Heap& heap) {
        if (Extras* made = find(heap); made != nullptr) [[likely]] {
            return *made;
        }
        Region::open();  // A sequential run has no other use for LP heaps.
        void* room = heap.make_extra_block(sizeof(Extras));
        if (room == nullptr) throw std::bad_alloc();
        return *static_cast<Extras*>(std::memset(room, 0, Heap::usable_size(room)));
    }
    static Random* make_stream(Heap& heap, const Random& random) {
        return new (allocate_zeroed(heap, sizeof random)) Random(random);
    }

    // Before an event whose changes are logged. The streams and the timers' arrays are logged where they change.
    void log() {
        logged(*this);
        if (timers != nullptr) logged(*timers);
    }

    // After the LP's finalisation.
    void release(Heap& heap) {
        if (timers != nullptr) timers->release(heap), heap.release(timers);
        if (rand != nullptr) heap.release(rand);
        for (const NamedStream& stream : streams.all()) heap.release(stream.random);
        streams.release(heap);
        *this = {};
    }
};

}  // namespace tidemark::kernel
