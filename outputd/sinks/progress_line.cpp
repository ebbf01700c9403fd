#include "outputd/sinks/progress_line.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <string>

namespace tidemark::outputd {
namespace {

enum class Cursor { unknown, at_line_start, in_models_line };

// A process has one stderr.
struct {
    unsigned shares = 0;
    Cursor cursor = Cursor::unknown;
    std::string shown;
} terminal;

void send(const std::string& codes) {
    while (write(STDERR_FILENO, codes.data(), codes.size()) < 0 && errno == EINTR) continue;
}

void erase() {
    if (terminal.shown.empty()) return;
    send(terminal.cursor == Cursor::at_line_start ? "\r\033[K" : "\0337\033[B\033[2K\0338");
    terminal.shown.clear();
}

}  // namespace

bool TerminalShare::needed_by(int descriptor) {
    struct stat sink {};
    struct stat errors {};
    if (fstat(descriptor, &sink) != 0 || !S_ISCHR(sink.st_mode) || fstat(STDERR_FILENO, &errors) != 0) return false;
    const dev_t dev_tty = makedev(5, 0);
    return (sink.st_rdev == errors.st_rdev || sink.st_rdev == dev_tty || errors.st_rdev == dev_tty) &&
           isatty(descriptor) == 1 && isatty(STDERR_FILENO) == 1;
}

TerminalShare::TerminalShare() { ++terminal.shares; }

TerminalShare::~TerminalShare() {
    if (--terminal.shares != 0) return;
    erase();
    terminal.cursor = Cursor::unknown;
}

void TerminalShare::before_writing(shm::Bytes bytes) {
    if (bytes.empty()) return;
    erase();
    terminal.cursor = bytes.back() == std::byte{'\n'} ? Cursor::at_line_start : Cursor::in_models_line;
}

void show_progress(std::string_view text) {
    if (text.empty()) return erase();
    if (terminal.shares == 0 || terminal.cursor == Cursor::in_models_line || text == terminal.shown) return;
    terminal.shown = text;
    const std::string line = '\r' + terminal.shown + "\033[K";
    // What came before the run may have left a line unfinished, so until the model ends one, use the row below: make
    // room (down, up), save the cursor, go down, draw, and restore it.
    send(terminal.cursor == Cursor::at_line_start ? line + '\r' : "\033D\033M\0337\033D" + line + "\0338");
}

}  // namespace tidemark::outputd
