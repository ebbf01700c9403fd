// Starting other programs, for the tools.
#pragma once

#include <sys/mman.h>

#include <string>
#include <vector>

#include "common/descriptor.h"

namespace tidemark {

// The form of a command that exec and posix_spawn take. It points into `words`.
inline std::vector<char*> argv_of(std::vector<std::string>& words) {
    std::vector<char*> argv;
    argv.reserve(words.size() + 1);
    for (std::string& word : words) argv.push_back(word.data());
    argv.push_back(nullptr);
    return argv;
}

[[noreturn]] inline void exec(std::vector<std::string> command) {
    execvp(command.front().c_str(), argv_of(command).data());
    throw_errno("cannot run " + command.front());
}

// A file that other programs inherit, and that needs no cleaning up.
inline Descriptor memory_file(std::string_view text) {
    Descriptor file(memfd_create("tidemark", 0));
    while (!file || !text.empty()) {
        const ssize_t written = file ? write(file.get(), text.data(), text.size()) : -1;
        if (written < 0) throw_errno("cannot make a temporary file");
        text.remove_prefix(static_cast<std::size_t>(written));
    }
    return file;
}

inline std::string path_of(const Descriptor& file) { return "/proc/self/fd/" + std::to_string(file.get()); }

}  // namespace tidemark
