// Replaces the calls whose effect cannot be undone, or whose result depends on what earlier events did to the world.
// Each one asks `irrevocable` first, and is then the C library's own.
#include <fcntl.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include <cstdarg>
#include <cwchar>

#include "common/library_scope.h"
#include "stubs/client/client.h"
#include "stubs/format/format.h"
#include "stubs/libc/real.h"

using namespace tidemark;
using namespace tidemark::stubs;

namespace {

// A write to a descriptor overtakes what stdio is holding, and the daemon may already have written that.
void irrevocable_write(const char* call, int descriptor) {
    irrevocable(call, descriptor == STDOUT_FILENO && may_be_engines_call() ? stdout : nullptr);
    if (voice.mode != Mode::alone || descriptor != STDOUT_FILENO || !own_kernel().streams().stdout_is_ahead()) return;
    LibraryScope::enter();
    const std::string cause = "LP " + std::to_string(voice.position.lp) + " at time " +
                              std::to_string(voice.position.time) + " called " + call +
                              " on descriptor 1 while stdout held unflushed output; call fflush(stdout) first";
    TIDEMARK_REAL(fflush)(nullptr);
    give_up(cause);
}

// The process ends here, so the daemon must have finished, and no allocation belongs to an LP any more.
void irrevocable_end(const char* call) {
    irrevocable(call);
    if (voice.mode == Mode::alone) tidemark_detach();
    LibraryScope::enter();
    expect_end();
}

// Another process writes past what stdio is holding, which the daemon may already have written. So that all modes
// agree, stdout is flushed first in every one of them.
void before_other_process(const char* call) {
    irrevocable_on_path(call, nullptr);
    if (!LibraryScope::active()) std::fflush(stdout);
}

// `error` has no sibling that takes a list.
std::string message_of(const char* call, int status, const char* pattern, va_list list) {
    status != 0 ? irrevocable_end(call) : irrevocable(call);
    std::fflush(stdout);
    Text text;
    format(text, pattern, list);
    return std::string(text.view());
}

int descriptor_of(FILE* file) {
    if ((voice.mode == Mode::outside || may_be_engines_call()) && is_lent(file))
        return own_kernel().streams().descriptor_of(file);
    irrevocable("fileno");
    return TIDEMARK_REAL(fileno)(file);
}

void tidemark_stub_verror(int status, int cause, const char* pattern, va_list list) {
    const std::string message = message_of("error", status, pattern, list);
    TIDEMARK_REAL_AS(void (*)(int, int, const char*, ...), error)(status, cause, "%s", message.c_str());
}

void tidemark_stub_verror_at_line(int status, int cause, const char* file, unsigned line, const char* pattern,
                                  va_list list) {
    using Real = void (*)(int, int, const char*, unsigned, const char*, ...);
    const std::string message = message_of("error_at_line", status, pattern, list);
    TIDEMARK_REAL_AS(Real, error_at_line)(status, cause, file, line, "%s", message.c_str());
}

}  // namespace

#define AFTER(check, Result, name, parameters, arguments) \
    TIDEMARK_REPLACE(Result, name, parameters) {          \
        check;                                            \
        return TIDEMARK_REPLACED(name) arguments;         \
    }
#define ON_WORLD(Result, name, ...) AFTER(irrevocable(#name), Result, name, __VA_ARGS__)
#define ON_FILE(Result, name, ...) AFTER(irrevocable(#name, f), Result, name, __VA_ARGS__)
#define ON_PATH(Result, name, ...) AFTER(irrevocable_on_path(#name, path), Result, name, __VA_ARGS__)
#define ON_ANY_PATH(Result, name, ...) AFTER(irrevocable_on_path(#name, nullptr), Result, name, __VA_ARGS__)
#define ON_PROCESS(Result, name, ...) AFTER(before_other_process(#name), Result, name, __VA_ARGS__)
#define ON_OFFSET(Result, name, ...) AFTER(const IrrevocableSeek seek(#name, f), Result, name, __VA_ARGS__)
#define ON_DESCRIPTOR(Result, name, ...) AFTER(irrevocable_write(#name, d), Result, name, __VA_ARGS__)
#define ENDING(name, ...) AFTER(irrevocable_end(#name), void, name, __VA_ARGS__)
#define ENDING_AT_ONCE(name) AFTER(irrevocable_end(#name); end_forwarding(status), void, name, (int status), (status))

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

// clang-format off
using String = const char*;
using Wide = const wchar_t*;
using std::size_t;

// Positions and buffers.
ON_OFFSET(long, ftell, (FILE* f), (f))
ON_OFFSET(off_t, ftello, (FILE* f), (f))
ON_OFFSET(off_t, ftello64, (FILE* f), (f))
ON_OFFSET(int, fseek, (FILE* f, long to, int from), (f, to, from))
ON_OFFSET(int, fseeko, (FILE* f, off_t to, int from), (f, to, from))
ON_OFFSET(int, fseeko64, (FILE* f, off_t to, int from), (f, to, from))
ON_OFFSET(int, fgetpos, (FILE* f, void* at), (f, at))
ON_OFFSET(int, fgetpos64, (FILE* f, void* at), (f, at))
ON_OFFSET(int, fsetpos, (FILE* f, const void* at), (f, at))
ON_OFFSET(int, fsetpos64, (FILE* f, const void* at), (f, at))
ON_OFFSET(void, rewind, (FILE* f), (f))
ON_FILE(int, setvbuf, (FILE* f, char* buffer, int mode, size_t n), (f, buffer, mode, n))
ON_FILE(void, setbuf, (FILE* f, char* buffer), (f, buffer))
ON_FILE(void, setbuffer, (FILE* f, char* buffer, size_t n), (f, buffer, n))
ON_FILE(void, setlinebuf, (FILE* f), (f))
TIDEMARK_REPLACE(int, fileno, (FILE* f)) { return descriptor_of(f); }
TIDEMARK_REPLACE(int, fileno_unlocked, (FILE* f)) { return descriptor_of(f); }

// Other ways to open and close a stream.
ON_WORLD(FILE*, fdopen, (int d, String mode), (d, mode))
ON_WORLD(FILE*, tmpfile, (), ())
ON_WORLD(FILE*, tmpfile64, (), ())
ON_WORLD(FILE*, fmemopen, (void* buffer, size_t n, String mode), (buffer, n, mode))
ON_WORLD(FILE*, open_memstream, (char** buffer, size_t* n), (buffer, n))
ON_PROCESS(FILE*, popen, (String command, String mode), (command, mode))
AFTER(irrevocable("pclose", f); before_other_process("pclose"), int, pclose, (FILE* f), (f))
ON_WORLD(int, fcloseall, (), ())

// Reading.
ON_FILE(size_t, fread, (void* to, size_t size, size_t n, FILE* f), (to, size, n, f))
ON_FILE(size_t, fread_unlocked, (void* to, size_t size, size_t n, FILE* f), (to, size, n, f))
ON_FILE(size_t, __fread_chk, (void* to, size_t room, size_t size, size_t n, FILE* f), (to, room, size, n, f))
ON_FILE(size_t, __fread_unlocked_chk, (void* to, size_t room, size_t size, size_t n, FILE* f), (to, room, size, n, f))
ON_FILE(char*, fgets, (char* to, int n, FILE* f), (to, n, f))
ON_FILE(char*, fgets_unlocked, (char* to, int n, FILE* f), (to, n, f))
ON_FILE(char*, __fgets_chk, (char* to, size_t room, int n, FILE* f), (to, room, n, f))
ON_FILE(char*, __fgets_unlocked_chk, (char* to, size_t room, int n, FILE* f), (to, room, n, f))
ON_FILE(ssize_t, getline, (char** line, size_t* n, FILE* f), (line, n, f))
ON_FILE(ssize_t, getdelim, (char** line, size_t* n, int end, FILE* f), (line, n, end, f))
ON_FILE(ssize_t, __getdelim, (char** line, size_t* n, int end, FILE* f), (line, n, end, f))
ON_FILE(int, fgetc, (FILE* f), (f))
ON_FILE(int, getc, (FILE* f), (f))
ON_FILE(int, fgetc_unlocked, (FILE* f), (f))
ON_FILE(int, getc_unlocked, (FILE* f), (f))
ON_FILE(int, __uflow, (FILE* f), (f))
ON_FILE(int, ungetc, (int c, FILE* f), (c, f))
ON_FILE(int, feof, (FILE* f), (f))
ON_FILE(int, getw, (FILE* f), (f))
ON_FILE(void, clearerr, (FILE* f), (f))
ON_WORLD(int, getchar, (), ())
ON_WORLD(int, getchar_unlocked, (), ())
ON_FILE(int, vfscanf, (FILE* f, String s, va_list list), (f, s, list))
ON_WORLD(int, vscanf, (String s, va_list list), (s, list))
VARIADIC(int, fscanf, (FILE* f, String s, ...), vfscanf(f, s, list))
VARIADIC(int, scanf, (String s, ...), vscanf(s, list))
ON_FILE(int, __isoc99_vfscanf, (FILE* f, String s, va_list list), (f, s, list))
ON_WORLD(int, __isoc99_vscanf, (String s, va_list list), (s, list))
VARIADIC(int, __isoc99_fscanf, (FILE* f, String s, ...), __isoc99_vfscanf(f, s, list))
VARIADIC(int, __isoc99_scanf, (String s, ...), __isoc99_vscanf(s, list))

// Wide characters.
ON_FILE(int, fwide, (FILE* f, int mode), (f, mode))
ON_FILE(wint_t, fgetwc, (FILE* f), (f))
ON_FILE(wint_t, getwc, (FILE* f), (f))
ON_FILE(wchar_t*, fgetws, (wchar_t* to, int n, FILE* f), (to, n, f))
ON_FILE(wint_t, fputwc, (wchar_t c, FILE* f), (c, f))
ON_FILE(wint_t, putwc, (wchar_t c, FILE* f), (c, f))
ON_WORLD(wint_t, putwchar, (wchar_t c), (c))
ON_FILE(int, fputws, (Wide s, FILE* f), (s, f))
ON_FILE(int, vfwprintf, (FILE* f, Wide s, va_list list), (f, s, list))
ON_FILE(int, __vfwprintf_chk, (FILE* f, int level, Wide s, va_list list), (f, level, s, list))
ON_WORLD(int, vwprintf, (Wide s, va_list list), (s, list))
VARIADIC(int, fwprintf, (FILE* f, Wide s, ...), vfwprintf(f, s, list))
VARIADIC(int, wprintf, (Wide s, ...), vwprintf(s, list))
VARIADIC(int, __fwprintf_chk, (FILE* f, int level, Wide s, ...), __vfwprintf_chk(f, level, s, list))
VARIADIC(int, __wprintf_chk, (int level, Wide s, ...), __vfwprintf_chk(stdout, level, s, list))

// Messages that glibc writes by itself.
ON_WORLD(void, psignal, (int signal, String s), (signal, s))
ON_WORLD(void, vwarn, (String s, va_list list), (s, list))
ON_WORLD(void, vwarnx, (String s, va_list list), (s, list))
ENDING(verr, (int status, String s, va_list list), (status, s, list))
ENDING(verrx, (int status, String s, va_list list), (status, s, list))
VARIADIC(void, error, (int status, int cause, String s, ...), verror(status, cause, s, list))
VARIADIC(void, error_at_line, (int status, int cause, String file, unsigned line, String s, ...), verror_at_line(status, cause, file, line, s, list))
VARIADIC(void, warn, (String s, ...), vwarn(s, list))
VARIADIC(void, warnx, (String s, ...), vwarnx(s, list))
VARIADIC(void, err, (int status, String s, ...), verr(status, s, list))
VARIADIC(void, errx, (int status, String s, ...), verrx(status, s, list))

// Descriptors.
ON_DESCRIPTOR(ssize_t, write, (int d, const void* from, size_t n), (d, from, n))
ON_DESCRIPTOR(ssize_t, writev, (int d, const iovec* from, int n), (d, from, n))
ON_DESCRIPTOR(ssize_t, pwrite, (int d, const void* from, size_t n, off_t at), (d, from, n, at))
ON_DESCRIPTOR(ssize_t, pwrite64, (int d, const void* from, size_t n, off_t at), (d, from, n, at))
ON_DESCRIPTOR(int, vdprintf, (int d, String s, va_list list), (d, s, list))
ON_DESCRIPTOR(int, __vdprintf_chk, (int d, int level, String s, va_list list), (d, level, s, list))
VARIADIC(int, dprintf, (int d, String s, ...), vdprintf(d, s, list))
VARIADIC(int, __dprintf_chk, (int d, int level, String s, ...), __vdprintf_chk(d, level, s, list))
ON_WORLD(ssize_t, read, (int d, void* to, size_t n), (d, to, n))
ON_WORLD(ssize_t, __read_chk, (int d, void* to, size_t n, size_t room), (d, to, n, room))
ON_WORLD(ssize_t, readv, (int d, const iovec* to, int n), (d, to, n))
ON_WORLD(ssize_t, pread, (int d, void* to, size_t n, off_t at), (d, to, n, at))
ON_WORLD(ssize_t, pread64, (int d, void* to, size_t n, off_t at), (d, to, n, at))
ON_OFFSET(off_t, lseek, (int f, off_t to, int from), (f, to, from))
ON_OFFSET(off_t, lseek64, (int f, off_t to, int from), (f, to, from))
// `open` has a mode only when it may create a file, but passing on a register that is not used does no harm.
ON_PATH(int, open, (String path, int flags, mode_t mode), (path, flags, mode))
ON_PATH(int, open64, (String path, int flags, mode_t mode), (path, flags, mode))
ON_ANY_PATH(int, openat, (int d, String path, int flags, mode_t mode), (d, path, flags, mode))
ON_ANY_PATH(int, openat64, (int d, String path, int flags, mode_t mode), (d, path, flags, mode))
ON_PATH(int, __open_2, (String path, int flags), (path, flags))
ON_PATH(int, __open64_2, (String path, int flags), (path, flags))
ON_PATH(int, creat, (String path, mode_t mode), (path, mode))
ON_PATH(int, creat64, (String path, mode_t mode), (path, mode))
ON_WORLD(int, mkstemp, (char* path), (path))
ON_WORLD(int, mkstemp64, (char* path), (path))
ON_WORLD(char*, mkdtemp, (char* path), (path))
ON_WORLD(int, fstat, (int d, void* status), (d, status))
ON_WORLD(int, fstat64, (int d, void* status), (d, status))
ON_WORLD(int, dup, (int d), (d))
ON_WORLD(int, close, (int d), (d))
ON_WORLD(int, dup2, (int from, int to), (from, to))
ON_OFFSET(int, ftruncate, (int f, off_t n), (f, n))
ON_OFFSET(int, ftruncate64, (int f, off_t n), (f, n))

// Files and directories.
ON_PATH(int, remove, (String path), (path))
ON_PATH(int, unlink, (String path), (path))
ON_PATH(int, rename, (String path, String to), (path, to))
ON_PATH(int, link, (String path, String to), (path, to))
ON_WORLD(int, symlink, (String from, String to), (from, to))
ON_PATH(int, truncate, (String path, off_t n), (path, n))
ON_PATH(int, truncate64, (String path, off_t n), (path, n))
ON_PATH(int, chmod, (String path, mode_t mode), (path, mode))
ON_WORLD(int, mkdir, (String path, mode_t mode), (path, mode))
ON_WORLD(int, rmdir, (String path), (path))
ON_WORLD(int, chdir, (String path), (path))
ON_PATH(int, access, (String path, int use), (path, use))
ON_PATH(int, stat, (String path, void* status), (path, status))
ON_PATH(int, stat64, (String path, void* status), (path, status))
ON_PATH(int, lstat, (String path, void* status), (path, status))
ON_PATH(int, lstat64, (String path, void* status), (path, status))
ON_WORLD(void*, opendir, (String path), (path))
ON_WORLD(void*, readdir, (void* folder), (folder))
ON_WORLD(void*, readdir64, (void* folder), (folder))

// What the whole process shares.
ON_WORLD(int, __cxa_atexit, (void (*call)(void*), void* argument, void* library), (call, argument, library))
ON_WORLD(int, on_exit, (void (*call)(int, void*), void* argument), (call, argument))
ON_WORLD(int, setenv, (String name, String value, int replace), (name, value, replace))
ON_WORLD(int, unsetenv, (String name), (name))
AFTER(if (name != nullptr) irrevocable("setlocale"), char*, setlocale, (int category, String name), (category, name))

// Processes.
ON_PROCESS(int, system, (String command), (command))
ON_PROCESS(pid_t, fork, (), ())
ON_PROCESS(int, posix_spawn, (pid_t* id, String path, void* a, void* b, char** c, char** e), (id, path, a, b, c, e))
ON_PROCESS(int, posix_spawnp, (pid_t* id, String path, void* a, void* b, char** c, char** e), (id, path, a, b, c, e))
TIDEMARK_REPLACE(int, raise, (int signal)) {
    irrevocable("raise");
    expect_end();
    const int result = TIDEMARK_REPLACED(raise)(signal);
    expect_end(false);
    return result;
}
ENDING(exit, (int status), (status))
ENDING_AT_ONCE(_exit)
ENDING_AT_ONCE(_Exit)
ENDING_AT_ONCE(quick_exit)
ENDING(abort, (), ())
ENDING(__assert_fail, (String claim, String source, unsigned line, String function), (claim, source, line, function))
// clang-format on
