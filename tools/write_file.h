// Writes a whole file.
#pragma once

#include <filesystem>
#include <fstream>
#include <string_view>

#include "common/descriptor.h"

namespace tidemark::tools {

// Throws std::system_error.
inline void write_file(const std::filesystem::path& path, std::string_view text) {
    std::ofstream file(path);
    file << text;
    file.close();
    if (!file) throw_errno("cannot write " + path.string());
}

}  // namespace tidemark::tools
