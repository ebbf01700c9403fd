// The form of a command that exec and posix_spawn take.
#pragma once

#include <string>
#include <vector>

namespace tidemark::tools {

// Points into `words`.
inline std::vector<char*> argv_of(std::vector<std::string>& words) {
    std::vector<char*> argv;
    argv.reserve(words.size() + 1);
    for (std::string& word : words) argv.push_back(word.data());
    argv.push_back(nullptr);
    return argv;
}

}  // namespace tidemark::tools
