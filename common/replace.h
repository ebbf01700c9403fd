// Replaces a function of a system library, and reaches the library's own version.
#pragma once

#include <dlfcn.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <span>

namespace tidemark {

template <std::size_t size>
struct Symbol {
    // NOLINTNEXTLINE(google-explicit-constructor): a string literal converts to it
    constexpr Symbol(const char (&text)[size]) { std::copy_n(text, size, name); }
    char name[size]{};
};

// One for each use of TIDEMARK_REAL_AS in the program. Only `find_next_definitions` writes the address.
struct Replaced {
    const char* name;
    void** address;
};

// The linker defines these.
extern "C" [[gnu::weak]] const Replaced replaced_begin[] __asm__("__start_tidemark_replaced");
extern "C" [[gnu::weak]] const Replaced replaced_end[] __asm__("__stop_tidemark_replaced");

// dlsym clears the thread's dlerror and frees its text, so it must not run between a model's dlopen and the end of
// the printf that reports the failure. Every name is therefore looked up before any of the model's code runs.
inline void find_next_definitions() {
    for (const Replaced& replaced : std::span(&replaced_begin[0], &replaced_end[0])) {
        if (*replaced.address == nullptr) *replaced.address = dlsym(RTLD_NEXT, replaced.name);
    }
    while (dlerror() != nullptr) continue;
}

// Unlike a constructor, this precedes those of the model's libraries, and also runs on ranks other than 0.
[[gnu::used, gnu::section(".preinit_array")]] static void (*const before_constructors)() = find_next_definitions;

[[gnu::cold]] inline void* next_definition_of(const char* name) {
    for (const Replaced& replaced : std::span(&replaced_begin[0], &replaced_end[0])) {
        if (*replaced.address != nullptr && std::strcmp(replaced.name, name) == 0) return *replaced.address;
    }
    // A sanitizer's runtime starts even earlier, and may call a stub.
    const int models_errno = errno;
    void* address = dlsym(RTLD_NEXT, name);
    errno = models_errno;
    return address;
}

template <Symbol symbol>
void* next_definition() {
    // Not a global, which --check-rollback would take for the model's.
    static constinit thread_local void* address = nullptr;
    if (address == nullptr) [[unlikely]] {
        address = next_definition_of(symbol.name);
    }
    return address;
}

}  // namespace tidemark

// Adds a Replaced, and no instruction. It is assembly because GCC ignores or refuses a section for a variable of a
// template or an inline function. The address is process-local, since the C library chooses some by the processor.
#define TIDEMARK_LIST_REPLACED(name)                                                     \
    __asm__ inline(                                                                      \
        ".pushsection tidemark_local, \"aw\"; .balign 8; 2: .dc.a 0; .popsection\n"      \
        ".pushsection tidemark_replaced, \"aw\"; .balign 8; .dc.a 1f, 2b; .popsection\n" \
        ".pushsection .rodata; 1: .asciz \"" name "\"; .popsection" ::)

#define TIDEMARK_REAL_AS(Type, name)                 \
    reinterpret_cast<Type>([] {                      \
        TIDEMARK_LIST_REPLACED(#name);               \
        return ::tidemark::next_definition<#name>(); \
    }())
#define TIDEMARK_REAL(name) TIDEMARK_REAL_AS(decltype(&::name), name)

// Defines the C function `name` in the model's executable. The linker then binds to it the model's calls and, unlike
// with --wrap, those of shared libraries such as libstdc++. It is weak, so a model may have its own of that name.
#define TIDEMARK_REPLACE(Result, name, parameters)                                  \
    extern "C" [[gnu::weak]] Result tidemark_stub_##name parameters __asm__(#name); \
    Result tidemark_stub_##name parameters
// Inside such a definition: the function that it replaces.
#define TIDEMARK_REPLACED(name) TIDEMARK_REAL_AS(decltype(&tidemark_stub_##name), name)
