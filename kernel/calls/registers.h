// Finds a call's arguments in the registers and on the stack.
#pragma once

#include <array>
#include <cstdarg>
#include <vector>

#include "kernel/calls/prototype.h"
#include "kernel/execution/call.h"

namespace tidemark::kernel {

// What instrumented assembly shows of a call.
class Registers {
public:
    // The integer registers that hold arguments.
    virtual std::span<const Address> integers() const = 0;
    // Where further arguments begin.
    virtual Address stack() const = 0;
    // Makes a list of the arguments that follow the first `named` integers. Only its integers have their values.
    virtual void start_list(std::va_list list, std::size_t named) = 0;

protected:
    ~Registers() = default;
};

// False if the call may touch more than these arguments tell.
bool find_arguments(Registers& registers, const Prototype& prototype, std::vector<Call::Argument>& arguments);
// For a function of which nothing is known: whatever could be a pointer.
void guess_arguments(const Registers& registers, std::vector<Call::Argument>& arguments);

}  // namespace tidemark::kernel
