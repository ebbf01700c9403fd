// The names of portable.h, where x86-64 has a faster or another way.
#pragma once

#include <fpu_control.h>
#include <sys/ucontext.h>

#include <cfenv>
#include <cstdint>

namespace tidemark {

// __builtin_prefetch would only share the line, unless the whole program were built for a newer processor.
inline void prefetch_to_write(const void* address) { asm("prefetchw (%0)" : : "r"(address)); }

inline void pause_in_spin() { __builtin_ia32_pause(); }

inline std::uintptr_t instruction_of(const mcontext_t& machine) {
    return static_cast<std::uintptr_t>(machine.gregs[REG_RIP]);
}

inline void start_program(std::uintptr_t entry, void* stack) {
    asm volatile("mov %1, %%rsp; xor %%edx, %%edx; jmp *%0" : : "a"(entry), "c"(stack) : "rdx", "memory");
}

// What fegetround does, without the call.
inline bool rounds_to_nearest() {
    fpu_control_t control = 0;
    _FPU_GETCW(control);
    return (control & _FPU_RC_ZERO) == _FPU_RC_NEAREST;
}

// A tenth of the cost of a std::fenv_t. The engine has no use for the x87 unit, which keeps the model's settings.
struct FloatingPointState {
    std::uint32_t sse = 0x1f80;  // every exception masked
    std::uint16_t x87_control = 0;
    std::uint16_t x87_flags = 0;

    bool operator==(const FloatingPointState&) const = default;

    static FloatingPointState current() {
        FloatingPointState state{__builtin_ia32_stmxcsr()};
        asm volatile("fnstcw %0; fnstsw %1" : "=m"(state.x87_control), "=m"(state.x87_flags));
        state.x87_flags &= FE_ALL_EXCEPT;
        return state;
    }
    static void load_default() { FloatingPointState{}.load(); }
    void load() const { __builtin_ia32_ldmxcsr(sse); }
};

}  // namespace tidemark
