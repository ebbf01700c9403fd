// Macros for stubs that ask `irrevocable` first, and are then the C library's own function.
#pragma once

#include <cstdarg>

#include "common/replace.h"
#include "stubs/client/client.h"

#define AFTER(check, Result, name, parameters, arguments) \
    TIDEMARK_REPLACE(Result, name, parameters) {          \
        check;                                            \
        return TIDEMARK_REPLACED(name) arguments;         \
    }
#define ON_WORLD(Result, name, ...) AFTER(irrevocable(#name), Result, name, __VA_ARGS__)
#define ON_FILE(Result, name, ...) AFTER(irrevocable(#name, f), Result, name, __VA_ARGS__)
#define ON_PATH(Result, name, ...) AFTER(irrevocable_on_path(#name, path), Result, name, __VA_ARGS__)
#define ON_OFFSET(Result, name, ...) AFTER(const IrrevocableSeek seek(#name, f), Result, name, __VA_ARGS__)

// For a function that takes `...` after `s`: the same, in terms of its sibling that takes a list.
#define VARIADIC(Result, name, parameters, call) \
    TIDEMARK_REPLACE(Result, name, parameters) { \
        va_list list;                            \
        va_start(list, s);                       \
        struct End {                             \
            va_list& started;                    \
            ~End() { va_end(started); }          \
        } const end{list};                       \
        return tidemark_stub_##call;             \
    }
