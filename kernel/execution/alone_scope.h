// Sets up the heap and the output for a handler that runs alone in a parallel run.
#pragma once

#include <tidemark/output.h>

#include "kernel/execution/accessor.h"
#include "kernel/execution/allocation.h"
#include "kernel/lp/lp.h"
#include "kernel/memory/nursery.h"

namespace tidemark::kernel {

class AloneScope {
public:
    AloneScope(const Key& key, Lp& lp) : heap_(lp.state.heap) {
        tidemark_begin_event(index_of(key.receiver), key.time, key.depth, TIDEMARK_ALONE);
        running_heap = &heap_;
        Accessor::open_store_log();
    }
    // While the handler still counts as running.
    static void after_handler() { Accessor::close_store_log(); }
    ~AloneScope() {
        running_heap = nullptr;
        if (running_nursery != nullptr) running_nursery->end_event(heap_);
        if (tidemark_end_event().flags != 0) Accessor::note_unseen_write();
    }
    AloneScope(const AloneScope&) = delete;
    AloneScope& operator=(const AloneScope&) = delete;

private:
    Heap& heap_;
};

}  // namespace tidemark::kernel
