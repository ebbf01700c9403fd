// Common calls that cannot be undone, for code in which no plugin checks every call: another engine's, and a model
// that is built with --no-instrument. Instrumented code needs none of them, so the list does not grow.
#include <sys/uio.h>

#include <cwchar>

#include "stubs/libc/irrevocable.h"

using namespace tidemark::stubs;

// clang-format off
using String = const char*;
using Wide = const wchar_t*;
using std::size_t;

// Positions and buffers.
ON_FILE(void, setbuf, (FILE* f, char* buffer), (f, buffer))
ON_FILE(void, setbuffer, (FILE* f, char* buffer, size_t n), (f, buffer, n))
ON_FILE(void, setlinebuf, (FILE* f), (f))

// Other ways to open and close a stream.
ON_WORLD(FILE*, fdopen, (int d, String mode), (d, mode))
ON_WORLD(FILE*, tmpfile, (), ())
ON_WORLD(FILE*, tmpfile64, (), ())
ON_WORLD(FILE*, fmemopen, (void* buffer, size_t n, String mode), (buffer, n, mode))
ON_WORLD(FILE*, open_memstream, (char** buffer, size_t* n), (buffer, n))
ON_WORLD(int, fcloseall, (), ())

// Reading.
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
ON_FILE(int, fgetc_unlocked, (FILE* f), (f))
ON_FILE(int, getc_unlocked, (FILE* f), (f))
ON_FILE(int, __uflow, (FILE* f), (f))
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
#if __GLIBC_PREREQ(2, 38)
ON_FILE(int, __isoc23_vfscanf, (FILE* f, String s, va_list list), (f, s, list))
ON_WORLD(int, __isoc23_vscanf, (String s, va_list list), (s, list))
VARIADIC(int, __isoc23_fscanf, (FILE* f, String s, ...), __isoc23_vfscanf(f, s, list))
VARIADIC(int, __isoc23_scanf, (String s, ...), __isoc23_vscanf(s, list))
#endif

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
VARIADIC(void, warn, (String s, ...), vwarn(s, list))
VARIADIC(void, warnx, (String s, ...), vwarnx(s, list))

// Descriptors.
ON_WORLD(ssize_t, __read_chk, (int d, void* to, size_t n, size_t room), (d, to, n, room))
ON_WORLD(ssize_t, readv, (int d, const iovec* to, int n), (d, to, n))
ON_WORLD(ssize_t, pread, (int d, void* to, size_t n, off_t at), (d, to, n, at))
ON_WORLD(ssize_t, pread64, (int d, void* to, size_t n, off_t at), (d, to, n, at))
ON_WORLD(int, mkstemp, (char* path), (path))
ON_WORLD(int, mkstemp64, (char* path), (path))
ON_WORLD(char*, mkdtemp, (char* path), (path))
ON_WORLD(int, fstat, (int d, void* status), (d, status))
ON_WORLD(int, dup, (int d), (d))
ON_WORLD(int, close, (int d), (d))
ON_WORLD(int, dup2, (int from, int to), (from, to))

// Files and directories.
ON_WORLD(int, symlink, (String from, String to), (from, to))
ON_WORLD(int, mkdir, (String path, mode_t mode), (path, mode))
ON_WORLD(int, rmdir, (String path), (path))
ON_WORLD(int, chdir, (String path), (path))
ON_WORLD(void*, opendir, (String path), (path))
ON_WORLD(void*, readdir, (void* folder), (folder))
ON_WORLD(void*, readdir64, (void* folder), (folder))

// What the whole process shares.
ON_WORLD(int, on_exit, (void (*call)(int, void*), void* argument), (call, argument))
ON_WORLD(int, setenv, (String name, String value, int replace), (name, value, replace))
ON_WORLD(int, unsetenv, (String name), (name))
AFTER(if (name != nullptr) irrevocable("setlocale"), char*, setlocale, (int category, String name), (category, name))
// clang-format on
