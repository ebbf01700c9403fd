// Replaces a function of a system library, and reaches the library's own version.
#pragma once

#include <dlfcn.h>

#include <algorithm>
#include <cerrno>

namespace tidemark {

template <std::size_t size>
struct Symbol {
    // NOLINTNEXTLINE(google-explicit-constructor): a string literal converts to it
    constexpr Symbol(const char (&text)[size]) { std::copy_n(text, size, name); }
    char name[size]{};
};

template <Symbol symbol>
void* next_definition() {
    // Not a global, which --check-rollback would take for the model's.
    static constinit thread_local void* address = nullptr;
    if (address == nullptr) [[unlikely]] {
        const int models_errno = errno;
        address = dlsym(RTLD_NEXT, symbol.name);
        errno = models_errno;
    }
    return address;
}

}  // namespace tidemark

#define TIDEMARK_REAL_AS(Type, name) reinterpret_cast<Type>(::tidemark::next_definition<#name>())

// Defines the C function `name` in the model's executable. The linker then binds to it the model's calls and, unlike
// with --wrap, those of shared libraries such as libstdc++. It is weak, so a model may have its own of that name.
#define TIDEMARK_REPLACE(Result, name, parameters)                                  \
    extern "C" [[gnu::weak]] Result tidemark_stub_##name parameters __asm__(#name); \
    Result tidemark_stub_##name parameters
// Inside such a definition: the function that it replaces.
#define TIDEMARK_REPLACED(name) TIDEMARK_REAL_AS(decltype(&tidemark_stub_##name), name)
