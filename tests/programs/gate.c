/* Lets one event of failing.cpp wait until another has run, even on a wrong guess. This file is not instrumented, and
 * the kernel takes a function in this section for one of its own, which any event may call. */
#include <fcntl.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <unistd.h>

__attribute__((section("tidemark_safe"))) bool is_gate_open(const char* path) {
    return faccessat(AT_FDCWD, path, F_OK, 0) == 0;
}

__attribute__((section("tidemark_safe"))) void open_gate(const char* path) { mkdirat(AT_FDCWD, path, S_IRWXU); }
