// Saves what a speculative event is about to overwrite in its LP's heap, when that has no checkpoint.
#pragma once

#include "kernel/calls/footprint.h"
#include "kernel/memory/undo_log.h"

namespace tidemark::kernel {

// Where it cannot tell what will change, or that is more than the heap holds, it saves the whole heap and ends.
class StoreSaver {
public:
    void begin(Heap& heap, std::size_t image_size) {
        heap_ = &heap;
        limit_ = image_size;
        heap_log = &log_;
    }
    static bool is_on() { return heap_log != nullptr; }
    static void end() { heap_log = nullptr; }

    // These are for addresses in LP heaps, while it is on.
    void before_store(Address address, std::size_t size) {
        ++stores_;
        if (size == contract::unknown_size) return save_block_at(address);
        if (log_.records().size() > limit_ || stores_ > limit_ / word_size) [[unlikely]] {
            return save_all();
        }
        if (!log_.is_fresh(address)) log_.save(bytes_at(address), size);
    }
    void before_call(const Footprint& footprint);
    // Instrumented assembly saves all registers to show a store.
    void count_slow_store() {
        constexpr std::size_t as_many_stores = 20;
        stores_ += as_many_stores;
    }

    // It also takes the event's changes to adopted memory, whether or not this is on.
    UndoLog& log() { return log_; }
    // What the event's records have cost. This begins the next.
    double take_nanoseconds();

private:
    void save_block_at(Address address);
    void save_all();

    UndoLog log_;
    Heap* heap_ = nullptr;
    std::size_t limit_ = 0;
    std::size_t stores_ = 0;
};

}  // namespace tidemark::kernel
