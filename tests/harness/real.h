// The C library's own version of a function that the harness replaces.
#pragma once

#include <dlfcn.h>

#define REAL(name)                                                                                        \
    ([] {                                                                                                 \
        static constinit decltype(&::name) real = nullptr;                                                \
        return real != nullptr ? real : real = reinterpret_cast<decltype(real)>(dlsym(RTLD_NEXT, #name)); \
    }())
