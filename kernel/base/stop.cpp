#include "kernel/base/stop.h"

#include "common/process_local.h"

namespace tidemark::kernel {

// Apart from the model's globals, or --check-rollback would blame a change on the event that a signal interrupts.
TIDEMARK_PROCESS_LOCAL std::atomic<bool> stop_from_outside = false;
TIDEMARK_PROCESS_LOCAL std::atomic<bool> cut_short = false;
TIDEMARK_PROCESS_LOCAL std::atomic<bool> stop_is_final = false;
TIDEMARK_PROCESS_LOCAL std::atomic<bool> end_time_has_mattered = false;

}  // namespace tidemark::kernel
