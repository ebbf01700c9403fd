// A call that instrumented code is about to make, of something that may not be instrumented.
#pragma once

#include <span>

#include "kernel/base/change.h"

namespace tidemark::kernel {

class Registers;

// plugin/contract.h tells what the parts mean.
struct Call {
    struct Argument {
        contract::Argument kind;
        Address address;
        std::size_t size;
    };

    const void* address;
    contract::Callee callee;
    const char* symbol;
    const char* place;
    std::span<const Argument> arguments;
    Registers* registers = nullptr;  // from instrumented assembly, in place of `arguments`
};

}  // namespace tidemark::kernel
