// The calls that need more than to run alone: those that end or start a process, write to a descriptor, or use a file
// that may be forwarded. The rest are those that libstdc++'s streams make.
#include "stubs/libc/irrevocable.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "common/library_scope.h"
#include "stubs/format/format.h"

using namespace tidemark;
using namespace tidemark::stubs;

namespace {

// A write to a descriptor overtakes what stdio is holding, and the daemon may already have written that.
void irrevocable_write(const char* call, int descriptor) {
    irrevocable_on_descriptor(call, descriptor,
                              descriptor == STDOUT_FILENO && may_be_engines_call() ? stdout : nullptr);
    if (process_state.forwarding != nullptr && !LibraryScope::active())
        process_state.forwarding->before_raw_write(descriptor, thread_state.mode == Mode::alone);
    if (thread_state.mode != Mode::alone || descriptor != STDOUT_FILENO || !own_kernel().streams().stdout_is_ahead())
        return;
    LibraryScope::enter();
    const std::string cause = "LP " + std::to_string(thread_state.position.lp) + " at time " +
                              std::to_string(thread_state.position.time) + " called " + call +
                              " on descriptor 1 while stdout held unflushed output; call fflush(stdout) first";
    TIDEMARK_REAL(fflush)(nullptr);
    give_up(cause);
}

void show_parts(const iovec* parts, int count) {
    for (int i = 0; process_state.on_system_bytes != nullptr && i < count; ++i)
        show_system_bytes(parts[i].iov_base, parts[i].iov_len);
}

constexpr int emptying = O_WRONLY | O_CREAT | O_TRUNC;

void before_renaming(const char* path, const char* to) {
    irrevocable_on_path("rename", path);
    show_file_use(AT_FDCWD, path, O_RDWR);
    show_file_use(AT_FDCWD, to, emptying);
}

// The process ends here, so the daemon must have finished, and no allocation belongs to an LP any more.
void irrevocable_end(const char* call) {
    irrevocable(call);
    if (thread_state.mode == Mode::alone) tidemark_detach();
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
    if ((thread_state.mode == Mode::outside || may_be_engines_call()) && is_lent(file))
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

#define ON_PROCESS(Result, name, ...) AFTER(before_other_process(#name), Result, name, __VA_ARGS__)
#define ON_DESCRIPTOR(Result, name, ...) AFTER(irrevocable_write(#name, d), Result, name, __VA_ARGS__)
#define ON_ANY_DESCRIPTOR(Result, name, ...) AFTER(irrevocable_on_descriptor(#name, d), Result, name, __VA_ARGS__)
#define ON_BYTES(bytes, check, ...) AFTER(check; show_system_bytes bytes, __VA_ARGS__)
#define ON_PATH_AS(flags, Result, name, ...) \
    AFTER(irrevocable_on_path(#name, path); show_file_use(AT_FDCWD, path, flags), Result, name, __VA_ARGS__)
#define ENDING(name, ...) AFTER(irrevocable_end(#name), void, name, __VA_ARGS__)
#define ENDING_AT_ONCE(name) AFTER(irrevocable_end(#name); end_forwarding(status), void, name, (int status), (status))

// clang-format off
using String = const char*;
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
TIDEMARK_REPLACE(int, fileno, (FILE* f)) { return descriptor_of(f); }
TIDEMARK_REPLACE(int, fileno_unlocked, (FILE* f)) { return descriptor_of(f); }

// Other ways to open and close a stream.
ON_PROCESS(FILE*, popen, (String command, String mode), (command, mode))
AFTER(irrevocable("pclose", f); before_other_process("pclose"), int, pclose, (FILE* f), (f))

// Reading.
ON_BYTES((to, size * n), irrevocable("fread", f), size_t, fread, (void* to, size_t size, size_t n, FILE* f), (to, size, n, f))
ON_FILE(int, getc, (FILE* f), (f))
ON_FILE(int, ungetc, (int c, FILE* f), (c, f))

// Messages that glibc writes by itself.
ENDING(verr, (int status, String s, va_list list), (status, s, list))
ENDING(verrx, (int status, String s, va_list list), (status, s, list))
VARIADIC(void, error, (int status, int cause, String s, ...), verror(status, cause, s, list))
VARIADIC(void, error_at_line, (int status, int cause, String file, unsigned line, String s, ...), verror_at_line(status, cause, file, line, s, list))
VARIADIC(void, err, (int status, String s, ...), verr(status, s, list))
VARIADIC(void, errx, (int status, String s, ...), verrx(status, s, list))

// Descriptors.
ON_BYTES((from, n), irrevocable_write("write", d), ssize_t, write, (int d, const void* from, size_t n), (d, from, n))
TIDEMARK_REPLACE(long, syscall, (long number, long d, long a, long b, long c, long e, long f)) {
    const bool writes = number == SYS_write || number == SYS_writev;
    if (writes && static_cast<int>(d) == STDOUT_FILENO) irrevocable_write("syscall", STDOUT_FILENO);
    return TIDEMARK_REPLACED(syscall)(number, d, a, b, c, e, f);
}
AFTER(irrevocable_write("writev", d); show_parts(from, n), ssize_t, writev, (int d, const iovec* from, int n), (d, from, n))
ON_BYTES((from, n), irrevocable_write("pwrite", d), ssize_t, pwrite, (int d, const void* from, size_t n, off_t at), (d, from, n, at))
ON_BYTES((from, n), irrevocable_write("pwrite64", d), ssize_t, pwrite64, (int d, const void* from, size_t n, off_t at), (d, from, n, at))
ON_DESCRIPTOR(int, vdprintf, (int d, String s, va_list list), (d, s, list))
ON_DESCRIPTOR(int, __vdprintf_chk, (int d, int level, String s, va_list list), (d, level, s, list))
VARIADIC(int, dprintf, (int d, String s, ...), vdprintf(d, s, list))
VARIADIC(int, __dprintf_chk, (int d, int level, String s, ...), __vdprintf_chk(d, level, s, list))
ON_BYTES((to, n), irrevocable_on_descriptor("read", d), ssize_t, read, (int d, void* to, size_t n), (d, to, n))
ON_OFFSET(off_t, lseek, (int f, off_t to, int from), (f, to, from))
ON_OFFSET(off_t, lseek64, (int f, off_t to, int from), (f, to, from))
// `open` has a mode only when it may create a file, but passing on a register that is not used does no harm.
ON_PATH_AS(flags, int, open, (String path, int flags, mode_t mode), (path, flags, mode))
ON_PATH_AS(flags, int, open64, (String path, int flags, mode_t mode), (path, flags, mode))
AFTER(irrevocable_on_path("openat", nullptr); show_file_use(d, path, flags), int, openat, (int d, String path, int flags, mode_t mode), (d, path, flags, mode))
AFTER(irrevocable_on_path("openat64", nullptr); show_file_use(d, path, flags), int, openat64, (int d, String path, int flags, mode_t mode), (d, path, flags, mode))
ON_PATH_AS(flags, int, __open_2, (String path, int flags), (path, flags))
ON_PATH_AS(flags, int, __open64_2, (String path, int flags), (path, flags))
ON_PATH_AS(emptying, int, creat, (String path, mode_t mode), (path, mode))
ON_PATH_AS(emptying, int, creat64, (String path, mode_t mode), (path, mode))
ON_ANY_DESCRIPTOR(int, fstat64, (int d, void* status), (d, status))
ON_OFFSET(int, ftruncate, (int f, off_t n), (f, n))
ON_OFFSET(int, ftruncate64, (int f, off_t n), (f, n))

// Files and directories.
ON_PATH_AS(O_RDWR, int, remove, (String path), (path))
ON_PATH_AS(O_RDWR, int, unlink, (String path), (path))
AFTER(before_renaming(path, to), int, rename, (String path, String to), (path, to))
ON_PATH(int, link, (String path, String to), (path, to))
ON_PATH_AS(O_RDWR, int, truncate, (String path, off_t n), (path, n))
ON_PATH_AS(O_RDWR, int, truncate64, (String path, off_t n), (path, n))
ON_PATH(int, chmod, (String path, mode_t mode), (path, mode))
ON_PATH_AS(O_RDONLY, int, access, (String path, int use), (path, use))
ON_PATH_AS(O_RDONLY, int, stat, (String path, void* status), (path, status))
ON_PATH_AS(O_RDONLY, int, stat64, (String path, void* status), (path, status))
ON_PATH_AS(O_RDONLY, int, lstat, (String path, void* status), (path, status))
ON_PATH_AS(O_RDONLY, int, lstat64, (String path, void* status), (path, status))

// What the whole process shares.
ON_WORLD(int, __cxa_atexit, (void (*call)(void*), void* argument, void* library), (call, argument, library))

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
