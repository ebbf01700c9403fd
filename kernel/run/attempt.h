// Turns a failure of the kernel's own into one line and a status.
#pragma once

#include "common/complain.h"
#include "kernel/base/usage_error.h"

namespace tidemark::kernel {

// Calls a step of the kernel's own. Returns a status, having said why if that is not 0.
template <class Step>
int attempt(Step&& step) {
    try {
        step();
        return 0;
    } catch (const UsageError& mistake) {
        complain(mistake.what());
        return status_usage;
    } catch (const std::bad_alloc&) {
        complain("out of memory");
    } catch (const std::exception& failure) {
        complain(failure.what());
    }
    return status_failed;
}

}  // namespace tidemark::kernel
