// Sets up the heap and the output for a handler that runs alone in a parallel run.
#pragma once

#include <tidemark/output.h>

#include "kernel/execution/accessor.h"
#include "kernel/execution/allocation.h"
#include "kernel/lp/lp.h"

namespace tidemark::kernel {

class AloneScope {
public:
    AloneScope(const Key& key, Lp& lp) {
        tidemark_begin_event(index_of(key.receiver), key.time, key.depth, TIDEMARK_ALONE);
        running_heap = &lp.state.heap;
        Accessor::open_store_log();
    }
    // While the handler still counts as running.
    static void after_handler() { Accessor::close_store_log(); }
    ~AloneScope() {
        running_heap = nullptr;
        if (tidemark_end_event().flags != 0) Accessor::note_unseen_write();
    }
    AloneScope(const AloneScope&) = delete;
    AloneScope& operator=(const AloneScope&) = delete;
};

}  // namespace tidemark::kernel
