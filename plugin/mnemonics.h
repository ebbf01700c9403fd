// Patterns for the kinds of instruction that matter apart from their use of memory.
#pragma once

namespace tidemark::plugin {

inline constexpr const char* harmless = "@(nop*|pause|rep|yield|isb|dmb|[lms]fence|prefetch*|vzero*|emms|cpu_init)";
inline constexpr const char* reads_clock = "rdtsc?(p)";
inline constexpr const char* reads_entropy = "rd@(rand|seed)*";
inline constexpr const char* uses_environment =
    "@(?(v)@(ld|st)mxcsr|f?(n)@(ld|st)@(cw|env|sw)*|f?(n)clex|?et_fp[cs]r*)";
// These have effects even where the programmer has not said so.
inline constexpr const char* enters_system = "@(syscall|sysenter|int|svc)";

}  // namespace tidemark::plugin
