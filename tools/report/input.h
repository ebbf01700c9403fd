// The file that a report is made from.
#pragma once

#include <fcntl.h>

#include <array>
#include <cstdio>
#include <stdexcept>

#include "common/descriptor.h"

namespace tidemark::tools {

// Throws std::runtime_error with the cause.
inline std::string read_input(const std::string& path) {
    constexpr std::size_t largest_file = std::size_t{64} << 20;
    const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file) throw_errno("cannot read " + path);
    std::string text;
    for (std::array<char, BUFSIZ> block{}; text.size() <= largest_file;) {
        const ssize_t count = read(file.get(), block.data(), block.size());
        if (count < 0) throw_errno("cannot read " + path);
        if (count == 0 && text.empty())
            throw std::runtime_error(path + " is empty: its run has not ended, or was killed");
        if (count == 0) return text;
        text.append(block.data(), static_cast<std::size_t>(count));
    }
    throw std::runtime_error("cannot read " + path + ": it is larger than 64 MiB");
}

}  // namespace tidemark::tools
