#include "kernel/study/call_filter.h"

#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/utsname.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <climits>
#include <cstring>
#include <thread>
#include <vector>

#include "kernel/base/address.h"

namespace tidemark::kernel {
namespace {

// The system's interface, which older headers lack.
struct Notification {
    std::uint64_t id;
    std::uint32_t thread;
    std::uint32_t flags;
    seccomp_data call;
};
struct Response {
    std::uint64_t id;
    std::int64_t value = 0;
    std::int32_t error = 0;
    std::uint32_t go_on = 1;
};
constexpr std::uint32_t hold_call = 0x7FC00000;
constexpr unsigned new_listener = 1U << 3;
constexpr unsigned without_mitigations = 1U << 2;  // Before Linux 5.16 a filter would turn them on, which is slow.
constexpr long clone3_number = 435;
constexpr long faccessat2_number = 439;

#if defined(__x86_64__)
constexpr std::uint32_t architecture = AUDIT_ARCH_X86_64;
#else
constexpr std::uint32_t architecture = AUDIT_ARCH_AARCH64;  // On any other, every call is held.
#endif

// clang-format off
// These concern only the process itself. An omission costs time and nothing else.
constexpr long own_calls[] = {  // NOLINT(modernize-avoid-c-arrays): its length depends on the processor
    SYS_brk, SYS_munmap, SYS_mremap, SYS_mprotect, SYS_madvise, SYS_futex, SYS_close, SYS_fstat, SYS_exit,
    SYS_exit_group, SYS_clock_gettime, SYS_clock_getres, SYS_clock_nanosleep, SYS_nanosleep, SYS_gettimeofday,
    SYS_times, SYS_getrusage, SYS_getrandom, SYS_getpid, SYS_getppid, SYS_gettid, SYS_getuid, SYS_geteuid, SYS_getgid,
    SYS_getegid, SYS_getcwd, SYS_getcpu, SYS_uname, SYS_sysinfo, SYS_sched_yield, SYS_sched_getaffinity,
    SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_sigaltstack, SYS_restart_syscall, SYS_prctl,
    SYS_set_robust_list, SYS_set_tid_address, SYS_rseq, SYS_mincore,
#if defined(__x86_64__)
    SYS_arch_prctl, SYS_time, SYS_getrlimit,
#endif
};
// So do these, unless their first argument is an inherited descriptor.
constexpr long descriptor_calls[] = {  // NOLINT(modernize-avoid-c-arrays): the same
    SYS_read, SYS_readv, SYS_pread64, SYS_write, SYS_writev, SYS_lseek, SYS_getdents64, SYS_dup3,
};
// clang-format on

class Program {
public:
    Program() {
        load(offsetof(seccomp_data, arch));
        code_.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, architecture, 1, 0));
        finish(hold_call);
        load(offsetof(seccomp_data, nr));
    }

    void allow(long number) { finish_if(static_cast<std::uint32_t>(number), SECCOMP_RET_ALLOW); }
    // The call gets one result if an argument has one of these values, and otherwise the other.
    void decide(long number, std::size_t argument, std::span<const int> values, bool allow_those) {
        constexpr std::size_t longest_jump = 120;
        if (values.size() > longest_jump) return;
        const auto length = static_cast<std::uint8_t>(2 * values.size() + 2);
        code_.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, static_cast<std::uint32_t>(number), 0, length));
        load(offsetof(seccomp_data, args) + argument * word_size);
        for (const int value : values)
            finish_if(static_cast<std::uint32_t>(value), allow_those ? SECCOMP_RET_ALLOW : hold_call);
        finish(allow_those ? hold_call : SECCOMP_RET_ALLOW);
    }

    Descriptor install() {
        finish(hold_call);
        const sock_fprog program{static_cast<unsigned short>(code_.size()), code_.data()};
        if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) return {};
        return Descriptor(static_cast<int>(
            syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, new_listener | without_mitigations, &program)));
    }

private:
    void load(std::size_t offset) {
        code_.push_back(BPF_STMT(BPF_LD | BPF_W | BPF_ABS, static_cast<std::uint32_t>(offset)));
    }
    void finish(std::uint32_t result) { code_.push_back(BPF_STMT(BPF_RET | BPF_K, result)); }
    void finish_if(std::uint32_t value, std::uint32_t result) {
        code_.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1));
        finish(result);
    }

    std::vector<sock_filter> code_;
};

// An earlier one takes the filter, but cannot let a call go on.
bool is_recent_linux() {
    utsname system{};
    return uname(&system) == 0 && strverscmp(system.release, "5.5") >= 0;
}

// It reads up to the first page that is not mapped.
std::string bytes_of(std::uint32_t thread, Address address, std::size_t size) {
    constexpr Address page = 4096;
    std::string bytes(size, '\0');
    const std::size_t first = std::min(size, page - address % page);
    const iovec here{bytes.data(), size};
    const std::array<iovec, 2> there{{{bytes_at(address), first}, {bytes_at(address + first), size - first}}};
    bytes.resize(static_cast<std::size_t>(
        std::max<ssize_t>(process_vm_readv(static_cast<pid_t>(thread), &here, 1, there.data(), there.size(), 0), 0)));
    return bytes;
}

struct PathUse {
    int directory;
    Address path;
    bool only_reads;
};

std::optional<PathUse> path_use_in(const seccomp_data& call) {
    const auto only_reads = [](std::uint64_t flags) { return (flags & (O_ACCMODE | O_CREAT | O_TRUNC)) == O_RDONLY; };
    const auto directory = static_cast<int>(call.args[0]);
    switch (call.nr) {
        case SYS_openat: return PathUse{directory, call.args[1], only_reads(call.args[2])};
        case SYS_newfstatat:
        case SYS_statx:
        case SYS_faccessat:
        case faccessat2_number: return PathUse{directory, call.args[1], true};
#if defined(__x86_64__)
        case SYS_open: return PathUse{AT_FDCWD, call.args[0], only_reads(call.args[1])};
        case SYS_stat:
        case SYS_lstat:
        case SYS_access: return PathUse{AT_FDCWD, call.args[0], true};
#endif
        default: return std::nullopt;
    }
}

// Empty for a device, a pipe or a socket, which to read is to change.
std::optional<SeenFile::State> state_of(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) return SeenFile::State{};
    if (!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) return std::nullopt;
    return SeenFile::State{status.st_ino, status.st_size,
                           status.st_ctim.tv_sec * 1'000'000'000 + status.st_ctim.tv_nsec};
}

// The clock of files is coarse, so a change just after the last might not show. This waits until it would.
std::optional<SeenFile::State> settled_state_of(const std::string& path) {
    constexpr std::chrono::milliseconds coarsest_tick{20};
    const std::optional<SeenFile::State> state = state_of(path);
    if (!state) return state;
    const auto age = std::chrono::system_clock::now().time_since_epoch() - std::chrono::nanoseconds(state->changed);
    if (std::chrono::abs(age) >= coarsest_tick) return state;
    std::this_thread::sleep_for(coarsest_tick);
    return state_of(path) == state ? state : std::nullopt;
}

// Each node has its own of these, and no model writes there.
bool is_systems(const std::string& path) {
    constexpr std::array folders = {"/usr/lib", "/usr/share/", "/lib", "/etc/", "/proc/", "/sys/", "/dev/urandom"};
    return std::ranges::any_of(folders, [&](const char* folder) { return path.starts_with(folder); }) &&
           path.find("/fd/") == path.npos && path.find("..") == path.npos;
}

void examine_path(HeldCall& held, const Notification& notification, const PathUse& use) {
    const std::string bytes = bytes_of(notification.thread, use.path, PATH_MAX);
    if (bytes.find('\0') == bytes.npos) return;
    const std::string& path = held.file.path = bytes.substr(0, bytes.find('\0'));
    if (!use.only_reads || (use.directory != AT_FDCWD && !path.empty() && !path.starts_with('/'))) return;
    if (path.empty() || is_systems(path)) {
        held.kind = HeldCall::Kind::harmless;
    } else if (const std::optional<SeenFile::State> state = settled_state_of(path); state) {
        held.kind = HeldCall::Kind::reads_file;
        held.file.state = *state;
    }
}

bool starts_thread(const Notification& notification) {
    std::uint64_t flags = notification.call.nr == SYS_clone ? notification.call.args[0] : 0;
    if (notification.call.nr == clone3_number)
        bytes_of(notification.thread, notification.call.args[0], sizeof flags)
            .copy(reinterpret_cast<char*>(&flags), sizeof flags);
    return (flags & CLONE_THREAD) != 0;
}

}  // namespace

Descriptor filter_calls(std::span<const int> inherited, int socket) {
    if (!is_recent_linux()) return {};
    Program program;
    for (const long number : own_calls) program.allow(number);
    for (const long number : descriptor_calls) program.decide(number, 0, inherited, false);
    program.decide(SYS_mmap, 4, inherited, false);
    program.decide(SYS_sendmsg, 0, std::array{socket}, true);
    program.decide(SYS_ioctl, 1, std::array<int, 2>{TCGETS, FIONREAD}, true);
    program.decide(SYS_fcntl, 1, std::array{F_GETFD, F_SETFD, F_GETFL}, true);
    program.decide(SYS_prlimit64, 0, std::array{0}, true);
    return program.install();
}

bool SeenFile::is_unchanged() const { return state_of(path) == state; }

std::string HeldCall::description() const {
    return file.path.empty() ? "system call " + std::to_string(number) : "a use of " + file.path;
}

std::optional<HeldCall> take_held_call(const Descriptor& listener, bool examine) {
    Notification notification{};
    if (ioctl(listener.get(), _IOWR('!', 0, Notification), &notification) != 0) return std::nullopt;
    HeldCall held{.id = notification.id, .number = notification.call.nr};
    if (!examine || notification.call.arch != architecture) return held;
    if (const std::optional<PathUse> use = path_use_in(notification.call); use) examine_path(held, notification, *use);
    if (starts_thread(notification)) held.kind = HeldCall::Kind::harmless;
    if (held.number == SYS_execve) held.kind = HeldCall::Kind::starts_program;
    return held;
}

void let_call_go(const Descriptor& listener, const HeldCall& call) {
    Response response{call.id};
    ioctl(listener.get(), _IOWR('!', 1, Response), &response);
}

}  // namespace tidemark::kernel
