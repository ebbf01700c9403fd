// What depends on the processor, in terms of the compiler and the C library alone.
#pragma once

#include <sys/ucontext.h>

#include <cfenv>
#include <cstdint>
#include <cstring>

namespace tidemark {

// Takes a cache line from the core that last read it.
inline void prefetch_to_write(const void* address) { __builtin_prefetch(address, 1); }

// Tells the processor that a loop only waits.
inline void pause_in_spin() {}

// Where a signal interrupted the thread. No name for it is standard, and this is aarch64's.
template <class Machine>
std::uintptr_t instruction_of(const Machine& machine) {
    return machine.pc;
}

// Jumps to a loader's entry with the stack that Linux made for it. It returns on a processor that it does not know.
inline void start_program([[maybe_unused]] std::uintptr_t entry, [[maybe_unused]] void* stack) {
#ifdef __aarch64__
    asm volatile("mov sp, %1; mov x0, #0; br %0" : : "r"(entry), "r"(stack) : "x0", "memory");
#endif
}

inline bool rounds_to_nearest() { return std::fegetround() == FE_TONEAREST; }

// A thread's rounding, traps and flags.
struct FloatingPointState {
    std::fenv_t all{};

    bool operator==(const FloatingPointState& other) const { return std::memcmp(&all, &other.all, sizeof all) == 0; }

    static FloatingPointState current() {
        FloatingPointState state;
        std::fegetenv(&state.all);
        return state;
    }
    static void load_default() { std::fesetenv(FE_DFL_ENV); }
    void load() const { std::fesetenv(&all); }
};

}  // namespace tidemark
