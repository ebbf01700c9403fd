// Reaches the C library's own version of a function that the stubs replace.
#pragma once

#include <dlfcn.h>

#include <algorithm>
#include <atomic>
#include <cerrno>

namespace tidemark::stubs {

template <std::size_t size>
struct Symbol {
    // NOLINTNEXTLINE(google-explicit-constructor): a string literal converts to it
    constexpr Symbol(const char (&text)[size]) { std::copy_n(text, size, name); }
    char name[size]{};
};

template <Symbol symbol>
void* next_definition() {
    static constinit std::atomic<void*> found = nullptr;  // Every thread would store the same value.
    void* address = found.load(std::memory_order_relaxed);
    if (address == nullptr) [[unlikely]] {
        const int models_errno = errno;
        address = dlsym(RTLD_NEXT, symbol.name);
        errno = models_errno;
        found.store(address, std::memory_order_relaxed);
    }
    return address;
}

}  // namespace tidemark::stubs

#define TIDEMARK_REAL_AS(Type, name) reinterpret_cast<Type>(::tidemark::stubs::next_definition<#name>())
#define TIDEMARK_REAL(name) TIDEMARK_REAL_AS(decltype(&::name), name)

// Defines the C function `name` in the model's executable. The linker then binds to it the model's calls and, unlike
// with --wrap, those of shared libraries such as libstdc++. It is weak, so a model may have its own of that name.
#define TIDEMARK_REPLACE(Result, name, parameters)                                  \
    extern "C" [[gnu::weak]] Result tidemark_stub_##name parameters __asm__(#name); \
    Result tidemark_stub_##name parameters
// Inside such a definition: the function that it replaces.
#define TIDEMARK_REPLACED(name) TIDEMARK_REAL_AS(decltype(&tidemark_stub_##name), name)
