#include "kernel/monitor/terminal.h"

#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <cstdio>
#include <filesystem>

#include "common/above_stdio.h"
#include "common/library_scope.h"
#include "common/process_local.h"

namespace tidemark::kernel {
namespace {

struct ExitMessage {
    Descriptor device;
    pid_t process;  // A forked child says nothing.
    std::string text;
};

TIDEMARK_PROCESS_LOCAL ExitMessage* exit_message = nullptr;

// After the model's atexit functions and destructors, which may print too.
[[gnu::destructor(101)]] void show_exit_message() {
    if (exit_message == nullptr || exit_message->process != getpid()) return;
    const LibraryScope scope;
    for (FILE* stream : {stdout, stderr}) {
        if (isatty(fileno(stream)) == 1) std::fflush(stream);
    }
    syscall(SYS_write, exit_message->device.get(), exit_message->text.data(), exit_message->text.size());
}

bool is_set_to(const char* variable, std::string_view value) {
    const char* text = std::getenv(variable);
    return text != nullptr && text == value;
}

// As in `./model | tee log`, and unlike `./model | gzip > log.gz`. The commands of a pipeline are one process group.
bool a_filter_writes_to(const Descriptor& device) {
    struct stat terminal {};
    fstat(device.get(), &terminal);
    std::error_code unknown;
    for (const std::filesystem::path& process : std::filesystem::directory_iterator("/proc", unknown)) {
        const pid_t id = std::atoi(process.filename().c_str());
        if (id == 0 || id == getpid() || getpgid(id) != getpgrp()) continue;
        struct stat input {};
        struct stat output {};
        if (stat((process / "fd/0").c_str(), &input) == 0 && S_ISFIFO(input.st_mode) &&
            stat((process / "fd/1").c_str(), &output) == 0 && output.st_rdev == terminal.st_rdev) {
            return true;
        }
    }
    return false;
}

}  // namespace

Terminal::Terminal() {
    if (isatty(STDERR_FILENO) != 1 || is_set_to("TERM", "dumb") || is_set_to("TIDEMARK_PROGRESS", "0")) return;
    device_ = copy_above_stdio(STDERR_FILENO);
    if (isatty(STDOUT_FILENO) == 1) ends_a_pipeline_ = false;
}

bool Terminal::is_ours() const {
    if (!device_) return false;
    const LibraryScope scope;
    if (const pid_t foreground = tcgetpgrp(device_.get()); foreground > 0 && foreground != getpgrp()) return false;
    // Not at the start, when the shell may still be setting the pipeline up.
    if (!ends_a_pipeline_) ends_a_pipeline_ = a_filter_writes_to(device_);
    return !*ends_a_pipeline_;
}

std::size_t Terminal::columns() const {
    constexpr std::size_t usual = 80;
    winsize size{};
    ioctl(device_.get(), TIOCGWINSZ, &size);
    return size.ws_col != 0 ? size.ws_col : usual;
}

void Terminal::say_at_exit(const std::string& line) const {
    if (!is_ours()) return;
    const LibraryScope scope;
    // A row of spaces wraps only if the model has left a line unfinished.
    const std::string text = std::string(columns(), ' ') + '\r' + line + '\n';
    delete std::exchange(exit_message, new ExitMessage{copy_above_stdio(device_.get()), getpid(), text});
}

}  // namespace tidemark::kernel
