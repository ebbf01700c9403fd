// Replaces the stdio functions that write bytes. Each leaves a stream that is not lent to the C library.
#include <cstdarg>
#include <cstring>

#include "common/replace.h"
#include "stubs/client/client.h"
#include "stubs/format/format.h"

using namespace tidemark;
using namespace tidemark::stubs;

namespace {

thread_local Text text;

void emit_text(FILE* file) { emit_output(file, shm::bytes_in(text.view())); }

// The copy means that a bad pointer faults here, and never in the middle of a record.
void emit_copy(FILE* file, std::string_view bytes) {
    for (shm::Kind kind = shm::Kind::output; !bytes.empty(); kind = shm::Kind::more) {
        text.clear();
        text.append(bytes.substr(0, shm::max_body_size));
        bytes.remove_prefix(text.size());
        emit(file, kind, shm::bytes_in(text.view()));
    }
}

[[gnu::flatten, gnu::noinline]] int print(FILE* file, const char* pattern, va_list arguments) {
    if (!intercepts("printf", file)) return TIDEMARK_REAL(vfprintf)(file, pattern, arguments);
    Text& own = text;
    const int result = format(own, pattern, arguments,
                              thread_state.mode == Mode::speculative ? own_kernel().draft() : std::span<char>());
    emit_output(file, shm::bytes_in(own.view()));
    return result;
}

using FortifiedPrint = int (*)(FILE*, int, const char*, va_list);

int print_fortified(FILE* file, int level, const char* pattern, va_list arguments) {
    if (intercepts("printf", file)) return print(file, pattern, arguments);
    return TIDEMARK_REAL_AS(FortifiedPrint, __vfprintf_chk)(file, level, pattern, arguments);
}

int put_byte(int value, FILE* file, int (*real)(int, FILE*)) {
    if (!intercepts("putc", file)) return real(value, file);
    const auto byte = static_cast<unsigned char>(value);
    emit(file, shm::Kind::output, shm::bytes_of(byte));
    return byte;
}

int put_string(const char* string, FILE* file, int (*real)(const char*, FILE*)) {
    if (!intercepts("fputs", file)) return real(string, file);
    emit_copy(file, string);
    return 1;
}

using BlockWrite = std::size_t (*)(const void*, std::size_t, std::size_t, FILE*);

std::size_t put_blocks(const void* blocks, std::size_t size, std::size_t count, FILE* file, BlockWrite real) {
    if (size * count == 0) return 0;
    if (!intercepts("fwrite", file)) return show_system_bytes(blocks, size * count), real(blocks, size, count, file);
    emit_copy(file, {static_cast<const char*>(blocks), size * count});
    return count;
}

int flush(FILE* file, int (*real)(FILE*)) {
    if (file == nullptr ? client != nullptr : intercepts("fflush", file)) {
        emit(file, shm::Kind::flush, {});
        if (file != nullptr || thread_state.may_be_undone()) return 0;
    }
    if (thread_state.mode == Mode::alone && (file == nullptr || file == stdout))
        own_kernel().streams().stdout_flushed();
    return real(file);
}

}  // namespace

// Defines a function that takes `...` in terms of one that takes a list named `arguments`.
#define REPLACE_VARIADIC(name, parameters, call) \
    TIDEMARK_REPLACE(int, name, parameters) {    \
        va_list arguments;                       \
        va_start(arguments, pattern);            \
        const int result = call;                 \
        va_end(arguments);                       \
        return result;                           \
    }

// clang-format off
REPLACE_VARIADIC(printf, (const char* pattern, ...), print(stdout, pattern, arguments))
REPLACE_VARIADIC(fprintf, (FILE* file, const char* pattern, ...), print(file, pattern, arguments))
REPLACE_VARIADIC(__printf_chk, (int level, const char* pattern, ...), print_fortified(stdout, level, pattern, arguments))
REPLACE_VARIADIC(__fprintf_chk, (FILE* file, int level, const char* pattern, ...), print_fortified(file, level, pattern, arguments))

TIDEMARK_REPLACE(int, vprintf, (const char* pattern, va_list list)) { return print(stdout, pattern, list); }
TIDEMARK_REPLACE(int, vfprintf, (FILE* file, const char* pattern, va_list list)) { return print(file, pattern, list); }
TIDEMARK_REPLACE(int, __vprintf_chk, (int level, const char* pattern, va_list list)) {
    return print_fortified(stdout, level, pattern, list);
}
TIDEMARK_REPLACE(int, __vfprintf_chk, (FILE* file, int level, const char* pattern, va_list list)) {
    return print_fortified(file, level, pattern, list);
}

TIDEMARK_REPLACE(int, fputc, (int byte, FILE* file)) { return put_byte(byte, file, TIDEMARK_REAL(fputc)); }
TIDEMARK_REPLACE(int, putc, (int byte, FILE* file)) { return put_byte(byte, file, TIDEMARK_REAL(fputc)); }
TIDEMARK_REPLACE(int, _IO_putc, (int byte, FILE* file)) { return put_byte(byte, file, TIDEMARK_REAL(fputc)); }
TIDEMARK_REPLACE(int, putchar, (int byte)) { return put_byte(byte, stdout, TIDEMARK_REAL(fputc)); }
TIDEMARK_REPLACE(int, fputc_unlocked, (int byte, FILE* file)) { return put_byte(byte, file, TIDEMARK_REAL(fputc_unlocked)); }
TIDEMARK_REPLACE(int, putc_unlocked, (int byte, FILE* file)) { return put_byte(byte, file, TIDEMARK_REAL(fputc_unlocked)); }
TIDEMARK_REPLACE(int, putchar_unlocked, (int byte)) { return put_byte(byte, stdout, TIDEMARK_REAL(fputc_unlocked)); }

TIDEMARK_REPLACE(int, fputs, (const char* string, FILE* file)) { return put_string(string, file, TIDEMARK_REAL(fputs)); }
TIDEMARK_REPLACE(int, fputs_unlocked, (const char* string, FILE* file)) {
    return put_string(string, file, TIDEMARK_REAL(fputs_unlocked));
}
TIDEMARK_REPLACE(std::size_t, fwrite, (const void* blocks, std::size_t size, std::size_t count, FILE* file)) {
    return put_blocks(blocks, size, count, file, TIDEMARK_REAL(fwrite));
}
TIDEMARK_REPLACE(std::size_t, fwrite_unlocked, (const void* blocks, std::size_t size, std::size_t count, FILE* file)) {
    return put_blocks(blocks, size, count, file, TIDEMARK_REAL(fwrite_unlocked));
}
TIDEMARK_REPLACE(int, putw, (int word, FILE* file)) {
    return put_blocks(&word, sizeof word, 1, file, TIDEMARK_REAL(fwrite)) == 1 ? 0 : EOF;
}

TIDEMARK_REPLACE(int, fflush, (FILE* file)) { return flush(file, TIDEMARK_REAL(fflush)); }
TIDEMARK_REPLACE(int, fflush_unlocked, (FILE* file)) { return flush(file, TIDEMARK_REAL(fflush_unlocked)); }
// clang-format on

// What the inline forms of putc_unlocked call when the buffer has no room.
TIDEMARK_REPLACE(int, __overflow, (FILE * file, int byte)) {
    if (!intercepts("putc_unlocked", file)) return TIDEMARK_REAL(__overflow)(file, byte);
    return byte == EOF ? flush(file, TIDEMARK_REAL(fflush)) : put_byte(byte, file, TIDEMARK_REAL(fputc));
}

TIDEMARK_REPLACE(int, puts, (const char* string)) {
    if (!intercepts("puts", stdout)) return TIDEMARK_REAL(puts)(string);
    text.clear();
    text.append(string);
    text.append("\n");
    emit_text(stdout);
    return static_cast<int>(std::min<std::size_t>(text.size(), INT_MAX));
}

TIDEMARK_REPLACE(void, perror, (const char* prefix)) {
    if (!intercepts("perror", stderr)) return TIDEMARK_REAL(perror)(prefix);
    std::array<char, 256> buffer{};
    const char* cause = strerror_r(errno, buffer.data(), buffer.size());
    text.clear();
    if (prefix != nullptr && *prefix != '\0') {
        text.append(prefix);
        text.append(": ");
    }
    text.append(cause);
    text.append("\n");
    emit_text(stderr);
}

// An event's output is never mixed with another's, and a lock would stay held if the event were abandoned.
TIDEMARK_REPLACE(void, flockfile, (FILE * file)) {
    // The caller may go on to write straight into the buffer of a stream that is not lent.
    if (thread_state.mode == Mode::speculative && (!is_lent(file) || thread_state.is_final)) irrevocable("flockfile");
    if (!thread_state.may_be_undone()) TIDEMARK_REAL(flockfile)(file);
}
TIDEMARK_REPLACE(int, ftrylockfile, (FILE * file)) {
    return thread_state.may_be_undone() ? 0 : TIDEMARK_REAL(ftrylockfile)(file);
}
TIDEMARK_REPLACE(void, funlockfile, (FILE * file)) {
    if (!thread_state.may_be_undone()) TIDEMARK_REAL(funlockfile)(file);
}
