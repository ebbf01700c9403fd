// A library that is built with no plugin and no shim. The std::println of libstdc++ 16 then looks into the FILE.
#include <cstdio>
#include <version>
#ifdef __cpp_lib_print
#include <print>
#endif

extern "C" void plain_print(FILE* file, unsigned long number) {
#ifdef __cpp_lib_print
    std::println(file, "a library prints {}", number);
#endif
    putc_unlocked(static_cast<int>('a' + number % 26), file);
}
