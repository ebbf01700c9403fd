// Replaces fopen, freopen and fclose. In a speculative event, fopen and fclose become records, which the daemon carries
// out on commit.
#include <fcntl.h>
#include <sys/stat.h>

#include <climits>

#include "common/library_scope.h"
#include "common/replace.h"
#include "common/uninterrupted.h"
#include "stubs/client/client.h"

using namespace tidemark;
using namespace tidemark::stubs;

namespace {

bool is_plain_write(std::string_view mode) {
    return !mode.empty() && (mode[0] == 'w' || mode[0] == 'a') && mode.find_first_not_of("bt", 1) == mode.npos;
}

// Whether the daemon will be able to open this path when the event commits. The answer cannot go stale through the
// model's own doing: a call that changes directories runs alone, and every later event is then run again.
bool will_open(const std::string& path) {
    if (path.size() >= PATH_MAX || path.starts_with("/dev/") || path.starts_with("/proc/")) return false;
    const auto allowed = [](const std::string& target, int use) {
        return faccessat(AT_FDCWD, target.c_str(), use, AT_EACCESS) == 0;
    };
    struct stat status {};
    if (fstatat(AT_FDCWD, path.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0)
        return S_ISREG(status.st_mode) && allowed(path, W_OK);
    return errno == ENOENT && !path.starts_with("/sys/") && allowed(path.substr(0, path.rfind('/') + 1), W_OK | X_OK);
}

// Null if only the real call can tell the result.
FILE* open_speculatively(std::string_view name, std::string_view mode) {
    const LibraryScope scope;
    const std::string& directory = own_kernel().streams().directory();
    if (!is_plain_write(mode) || name.empty() || directory.empty()) return nullptr;
    const std::string path = name[0] == '/' ? std::string(name) : directory + '/' + std::string(name);
    const Forwarding* forwarding = process_state.forwarding;
    if (!will_open(path) || (forwarding != nullptr && !forwarding->can_forward(path))) return nullptr;
    shm::Record record = own_kernel().stamp(shm::Kind::open, {});
    FILE* file = own_kernel().streams().open(record);
    if (file == nullptr) return nullptr;
    const std::string body = mode[0] + path;
    own_kernel().write(record, std::as_bytes(std::span(body)));
    thread_state.output.flags |= TIDEMARK_NO_REPLAY;
    return file;
}

FILE* open_while_forwarding(Forwarding& forwarding, const char* name, const char* mode) {
    const LibraryScope scope;
    const std::string path = absolute(name);
    if (is_plain_write(mode) && forwarding.can_forward(path) && will_open(path)) return forwarding.open(path, mode);
    forwarding.use("fopen", name);
    FILE* file = TIDEMARK_REAL(fopen)(name, mode);
    if (file != nullptr) forwarding.opened_here(path, file);
    return file;
}

int flags_of(std::string_view mode) {
    mode = mode.substr(0, mode.find(','));
    const int creation = mode.starts_with('w') ? O_CREAT | O_TRUNC : mode.starts_with('a') ? O_CREAT | O_APPEND : 0;
    const int access = mode.find('+') != mode.npos ? O_RDWR : creation != 0 ? O_WRONLY : O_RDONLY;
    return creation | access | (mode.find('x') != mode.npos ? O_EXCL : 0);
}

FILE* open_file(const char* name, const char* mode) {
    if (thread_state.mode == Mode::speculative && !thread_state.is_final && process_state.on_file_use == nullptr) {
        const int models_errno = errno;
        FILE* file = open_speculatively(name, mode);
        errno = models_errno;
        if (file != nullptr) return file;
    }
    irrevocable("fopen");
    show_system_bytes(name, PATH_MAX);
    show_file_use(AT_FDCWD, name, flags_of(mode));
    if (thread_state.mode == Mode::alone && thread_state.position.time > 0 && is_plain_write(mode))
        own_kernel().streams().reserve_more();
    if (process_state.forwarding == nullptr || LibraryScope::active()) return TIDEMARK_REAL(fopen)(name, mode);
    return open_while_forwarding(*process_state.forwarding, name, mode);
}

FILE* reopen_file(const char* name, const char* mode, FILE* file) {
    irrevocable("freopen", file);
    show_system_bytes(name, PATH_MAX);
    show_file_use(AT_FDCWD, name, flags_of(mode));
    Forwarding* forwarding = process_state.forwarding;
    if (forwarding == nullptr || LibraryScope::active()) return TIDEMARK_REAL(freopen)(name, mode, file);
    const LibraryScope scope;
    forwarding->reopen(name, file);
    file = TIDEMARK_REAL(freopen)(name, mode, file);
    if (file != nullptr && name != nullptr) forwarding->opened_here(absolute(name), file);
    return file;
}

}  // namespace

TIDEMARK_REPLACE(FILE*, fopen, (const char* name, const char* mode)) { return open_file(name, mode); }
TIDEMARK_REPLACE(FILE*, fopen64, (const char* name, const char* mode)) { return open_file(name, mode); }
TIDEMARK_REPLACE(FILE*, freopen, (const char* name, const char* mode, FILE* file)) {
    return reopen_file(name, mode, file);
}
TIDEMARK_REPLACE(FILE*, freopen64, (const char* name, const char* mode, FILE* file)) {
    return reopen_file(name, mode, file);
}

TIDEMARK_REPLACE(int, fclose, (FILE * file)) {
    if (thread_state.mode == Mode::speculative && !thread_state.is_final && is_lent(file) && file != stdout &&
        file != stderr && own_kernel().streams().can_close()) {
        const Uninterrupted whole;
        const shm::Record record = own_kernel().stamp(shm::Kind::close, stream_of(file));
        own_kernel().streams().close(record);
        own_kernel().write(record, {});
        thread_state.output.flags |= TIDEMARK_NO_REPLAY;
        return 0;
    }
    irrevocable("fclose", file);
    return TIDEMARK_REAL(fclose)(file);
}
