/* Writes through every function of the stdio family, and shows what each returns. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <wchar.h>

#include "hops.h"

static FILE* file;

__attribute__((format(printf, 2, 3))) static int through_list(FILE* stream, const char* pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    const int result = stream == stdout ? vprintf(pattern, arguments) : vfprintf(stream, pattern, arguments);
    va_end(arguments);
    return result;
}

static long long_write(Hopper* lp, FILE* stream) {
    const size_t size = below(&lp->dice, 40) == 0 ? 1500000 : below(&lp->dice, 40000);
    char* bytes = malloc(size + 1);
    for (size_t i = 0; i < size; ++i) bytes[i] = (char)('a' + i % 23);
    bytes[size] = '\0';
    const long result = size % 2 == 0 ? fprintf(stream, "<%s>", bytes) : (long)fwrite(bytes, 1, size, stream);
    free(bytes);
    return result;
}

static long failed_open(void) {
    errno = 0;
    return fopen("no/such/folder", "w") == NULL ? errno : -1;
}

static long write_somehow(Hopper* lp, FILE* stream) {
    const int byte = (int)below(&lp->dice, 256);
    const uint64_t words[] = {0, lp->dice};
    switch (below(&lp->dice, 27)) {
        case 0: return printf("%8.3f|%-5u|%#llx|%e\n", lp->now, lp->me, (unsigned long long)lp->dice, lp->now);
        case 1: return fprintf(stream, "%g %c %5s%%\n", lp->now, byte, "ab");
        case 2: return through_list(stream, "%*d|%.*f\n", byte % 20, byte, byte % 30, lp->now);
        case 3: return fprintf(stream, "%a %Lf %ls\n", lp->now, (long double)lp->now, L"wide");
        case 4: return printf("a line with no conversion\n"), 0;
        case 5: return printf("%c", byte), fprintf(stream, "%s", "a string"), fprintf(stream, "text"), 0;
        case 6: return puts("puts");
        case 7: return fputs("fputs", stream) + fputs("", stream);
        case 8: return fputs_unlocked("fputs_unlocked\n", stream);
        case 9: return putchar(byte);
        case 10: return putchar_unlocked(byte);
        case 11: return putc(byte, stream) + fputc(byte, stream);
        case 12: return putc_unlocked(byte, stream) + fputc_unlocked(byte, stream);
        case 13: return (long)fwrite(words, sizeof *words, 2, stream);
        case 14: return (long)fwrite_unlocked(words, 1, sizeof words, stream);
        case 15: return putw(byte, stream);
        case 16: return errno = byte % 40, perror(byte % 2 == 0 ? "perror" : NULL), 0;
        case 17: return errno = byte % 40, fprintf(stream, "%m\n");
        case 18: return fflush(stream);
        case 19: return fflush_unlocked(stream) + fflush(NULL);
        case 20: return flockfile(stream), putc_unlocked('L', stream), funlockfile(stream), 0;
        case 21: return below(&lp->dice, 10) == 0 ? long_write(lp, stream) : 0;
        case 22: return fprintf(stream, "before %lc after", (wint_t)0xD800);
        case 23: return errno = EDOM, fputs("errno stays", stream), errno;
        case 24: return fprintf(stream, "%2$s %1$d\n", byte, "numbered");
        case 25: return lp->events == 300 ? failed_open() : 0;
        default: return (long)fwrite(words, 0, 2, stream);
    }
}

static void on_event(Hopper* lp) {
    FILE* const streams[] = {stdout, stderr, file};
    const long result = write_somehow(lp, streams[below(&lp->dice, 3)]);
    printf("[%ld]", result);
}

int main(void) {
    file = fopen("file", "w");
    fputs("before\n", file);
    printf("before, with no newline");
    const int status = run_hops(on_event, 500);
    puts("after");
    fputs("after\n", file);
    return status;
}
