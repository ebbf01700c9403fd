// What an x86-64 instruction does to memory. Where that is in doubt, it counts as a store.
#pragma once

#include <string>

#include "plugin/assembly/statement.h"

namespace tidemark::assembly {

struct Access {
    bool stores;
    std::string address;   // as an operand of `lea`, or empty for anywhere
    std::size_t size = 1;  // of each element, if there is a count
    std::string count{};   // the register that holds it
    bool in_thread_segment = false;
};

// Accesses to the function's own frame and to the compiler's constants are left out.
std::vector<Access> accesses_of(const Statement& instruction, bool has_frame_pointer);
// Those of memcpy and its kin, and none for any other function.
std::vector<Access> accesses_of_call(std::string_view symbol);

bool is_branch(const Statement& instruction);
// Whether it changes the state of the processor or the system, or uses memory that its operands do not show.
bool is_foreign(const Statement& instruction);
// The thread-local variable that it names, if any.
std::string_view thread_local_in(const Statement& instruction);

}  // namespace tidemark::assembly
