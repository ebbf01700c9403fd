/* The linker sends a model's printf here, for bench/output.py. The variable PRINTF says where it goes on to:
 *   unsafe    the C library's own stdio, at once, as in an engine that does nothing about output
 *   stamped   Tidemark, with the monotonic clock in nanoseconds before each line */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int print(const char* pattern, ...) __asm__("__wrap_printf");
int print_fortified(int level, const char* pattern, ...) __asm__("__wrap___printf_chk");
int print_line(const char* line) __asm__("__wrap_puts");

static int (*plain_vfprintf)(FILE*, const char*, va_list);
static FILE* plain_stdout;

static ssize_t write_out(void* cookie, const char* bytes, size_t size) {
    (void)cookie;
    return syscall(SYS_write, STDOUT_FILENO, bytes, size);
}

/* A stream with no descriptor is not lent to the daemon. It has a lock and a buffer, as stdout does. */
__attribute__((constructor)) static void choose(void) {
    static char buffer[4096];
    const char* choice = getenv("PRINTF");
    if (choice == NULL || strcmp(choice, "unsafe") != 0) return;
    plain_vfprintf = dlsym(RTLD_NEXT, "vfprintf");
    plain_stdout = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_out});
    if (plain_vfprintf == NULL || plain_stdout == NULL || setvbuf(plain_stdout, buffer, _IOFBF, sizeof buffer) != 0)
        abort();
}

static int divert(const char* pattern, va_list arguments) {
    if (plain_stdout != NULL) return plain_vfprintf(plain_stdout, pattern, arguments);
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    fprintf(stdout, "@%lld ", now.tv_sec * 1000000000LL + now.tv_nsec);
    return vfprintf(stdout, pattern, arguments);
}

int print(const char* pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    const int result = divert(pattern, arguments);
    va_end(arguments);
    return result;
}

int print_fortified(int level, const char* pattern, ...) {
    (void)level;
    va_list arguments;
    va_start(arguments, pattern);
    const int result = divert(pattern, arguments);
    va_end(arguments);
    return result;
}

int print_line(const char* line) { return print("%s\n", line); }
