#include "kernel/lp/remote_heaps.h"

#include "common/process_local.h"

namespace tidemark::kernel {

TIDEMARK_PROCESS_LOCAL FaultHandler page_in = nullptr;

}  // namespace tidemark::kernel
