// What the classic interface keeps for each LP. It lives in the LP's heap, and so rolls back with it.
#pragma once

#include <tidemark/random.hpp>

#include "kernel/execution/executor.h"

namespace tidemark::classic {

struct Region;

struct Slot {
    tidemark::Random random;
    void* state = nullptr;  // what the model gave to SetState
    Region* region = nullptr;

    // That of the running LP. Ends the process if `call` was made outside a handler.
    static Slot& for_call(const char* call) {
        return kernel::logged(*static_cast<Slot*>(kernel::Executor::for_call(call).state().model));
    }
};

}  // namespace tidemark::classic
