// What instrumented x86-64 assembly and the kernel agree on, beside plugin/contract.h. It can only be added to.
//
// Each of these entries keeps every register and the flags. It is called with the stack pointer below the red zone.
//   tidemark_shared_x86_load       before a load of up to contract::short_access bytes at %rdi
//   tidemark_shared_x86_load_range before a load of %rsi bytes at %rdi, or from anywhere if that is null
//   tidemark_shared_x86_store      before a store of %rsi bytes at %rdi, or to anywhere if that is null
//   tidemark_shared_x86_site       before a Site, to which %r11 points. The callee and the old %r11 have been pushed.
//   tidemark_shared_x86_call       the same, but it does nothing in a sequential run, or for a cached callee
//   tidemark_shared_x86_returned   after any call that may have led to a Site
#pragma once

#include "plugin/contract.h"

namespace tidemark::contract {

inline constexpr std::size_t red_zone = 128;
// The size of a store that may leave out any of its bytes, which then need not exist.
inline constexpr std::size_t masked_size = 0;
// That of any store of at most a word that cannot be of a pointer.
inline constexpr std::size_t narrow_size = 1;
// In place of the callee, at a Site that has none.
inline constexpr std::uintptr_t no_callee = 1;

// A site is described by one of these, a Source, a symbol and a place. The last two each end in a zero.
enum class Site : char {
    call = 'c',
    jump = 'j',  // A return address lies before the arguments on the stack.
    harmless_instruction = 'h',
    foreign_instruction = 'f',
    thread_local_use = 't',
};

// A note of this type describes an instrumented function. It is in that function's group of sections, so it is left out
// if the linker chooses another copy.
inline constexpr std::uint32_t function_note_type = 3;
struct FunctionNote {
    std::int32_t distance;  // from the note's content to the function
    std::uint32_t size;
};

}  // namespace tidemark::contract
