// Reads one line of a file such as those in /proc and /sys.
#pragma once

#include <filesystem>
#include <fstream>
#include <string>

namespace tidemark {

// The first that begins with `start`. Empty if there is none.
inline std::string line_of(const std::filesystem::path& path, std::string_view start = "") {
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
        if (line.starts_with(start)) return line;
    }
    return "";
}

}  // namespace tidemark
