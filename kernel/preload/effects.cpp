// Shows a saved run its Effects. The program's own replacements of these functions come first, and then call these.
#include "kernel/preload/effects.h"

#include <dlfcn.h>
#include <linux/fcntl.h>

#include <array>
#include <cstdarg>
#include <cstddef>

using tidemark::kernel::LibcCall;
using enum LibcCall::Kind;
using std::size_t;

namespace {

constinit LibcCall::Watcher watcher = nullptr;

void show(const LibcCall& effect) {
    if (watcher != nullptr) watcher(effect);
}

void show_renaming(const char* call, int from, const char* path, int to, const char* other, unsigned flags) {
    if (flags > 1) show({lasting, call, from, path});  // It exchanges the two.
    show({removes, call, from, path});
    show({replaces, call, to, other});
}

using Words = std::array<const char*, 1024>;

Words words_of(const char* first, va_list list) {
    Words words{first};
    for (size_t at = 1; words[at - 1] != nullptr && at + 1 < words.size(); ++at) words[at] = va_arg(list, const char*);
    return words;
}

}  // namespace

// dlsym would clear a model's dlerror, so the library's own function is looked up as early as can be.
#define WATCH(watch, Result, name, parameters, arguments)                                    \
    namespace {                                                                              \
    Result(*real_##name) parameters = nullptr;                                               \
    [[gnu::constructor]] void find_##name() {                                                \
        real_##name = reinterpret_cast<Result(*) parameters>(dlsym(RTLD_NEXT, #name));       \
    }                                                                                        \
    }                                                                                        \
    extern "C" [[gnu::visibility("default")]] Result watch_##name parameters __asm__(#name); \
    Result watch_##name parameters {                                                         \
        if (real_##name == nullptr) find_##name();                                           \
        watch;                                                                               \
        return real_##name arguments;                                                        \
    }
#define STARTS(Result, name, ...) WATCH(show({lasting, #name}), Result, name, __VA_ARGS__)
#define ON_PATH(kind, d, name, ...) WATCH(show({kind, #name, d, path}), int, name, __VA_ARGS__)
#define WRITES(Result, name, ...) WATCH(show({writes, #name, d}), Result, name, __VA_ARGS__)
#define EXEC_OF_LIST(name, with_array)                                                                         \
    extern "C" [[gnu::visibility("default")]] int watch_##name(String path, String first, ...) __asm__(#name); \
    int watch_##name(String path, String first, ...) {                                                         \
        va_list list;                                                                                          \
        va_start(list, first);                                                                                 \
        const Words words = words_of(first, list);                                                             \
        va_end(list);                                                                                          \
        return watch_##with_array(path, words.data());                                                         \
    }

// clang-format off
using String = const char*;
using Any = const void*;

STARTS(int, system, (String command), (command))
STARTS(void*, popen, (String command, String mode), (command, mode))
STARTS(int, fork, (), ())
STARTS(int, posix_spawn, (int* id, String path, Any a, Any b, Any c, Any e), (id, path, a, b, c, e))
STARTS(int, posix_spawnp, (int* id, String path, Any a, Any b, Any c, Any e), (id, path, a, b, c, e))
// These show the child of a `vfork`, which no function can stand in for.
STARTS(int, execve, (String path, Any words, Any variables), (path, words, variables))
STARTS(int, execv, (String path, Any words), (path, words))
STARTS(int, execvp, (String path, Any words), (path, words))
EXEC_OF_LIST(execl, execv)
EXEC_OF_LIST(execlp, execvp)

ON_PATH(makes_directory, AT_FDCWD, mkdir, (String path, unsigned mode), (path, mode))
ON_PATH(makes_directory, d, mkdirat, (int d, String path, unsigned mode), (d, path, mode))
ON_PATH(removes, AT_FDCWD, rmdir, (String path), (path))
ON_PATH(removes, AT_FDCWD, remove, (String path), (path))
ON_PATH(removes, AT_FDCWD, unlink, (String path), (path))
ON_PATH(removes, d, unlinkat, (int d, String path, int flags), (d, path, flags))
ON_PATH(replaces, AT_FDCWD, link, (String to, String path), (to, path))
ON_PATH(replaces, d, linkat, (int e, String to, int d, String path, int flags), (e, to, d, path, flags))
ON_PATH(lasting, AT_FDCWD, symlink, (String to, String path), (to, path))
ON_PATH(lasting, d, symlinkat, (String to, int d, String path), (to, d, path))
ON_PATH(lasting, AT_FDCWD, mkfifo, (String path, unsigned mode), (path, mode))
WATCH(show_renaming("rename", AT_FDCWD, path, AT_FDCWD, to, 0), int, rename, (String path, String to), (path, to))
WATCH(show_renaming("renameat", d, path, e, to, 0), int, renameat, (int d, String path, int e, String to), (d, path, e, to))
WATCH(show_renaming("renameat2", d, path, e, to, flags), int, renameat2, (int d, String path, int e, String to, unsigned flags), (d, path, e, to, flags))

WRITES(long, write, (int d, Any bytes, size_t n), (d, bytes, n))
WRITES(long, writev, (int d, Any parts, int n), (d, parts, n))
WRITES(long, pwrite, (int d, Any bytes, size_t n, long at), (d, bytes, n, at))
WRITES(long, pwrite64, (int d, Any bytes, size_t n, long at), (d, bytes, n, at))
WRITES(int, vdprintf, (int d, String pattern, va_list list), (d, pattern, list))
WRITES(int, __vdprintf_chk, (int d, int level, String pattern, va_list list), (d, level, pattern, list))
WRITES(void*, fdopen, (int d, String mode), (d, mode))
// clang-format on

extern "C" [[gnu::visibility("default")]] void tidemark_watch_effects_1(LibcCall::Watcher wanted) { watcher = wanted; }
