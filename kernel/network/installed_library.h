// Finds the libraries that only a rank loads.
#pragma once

#include <unistd.h>

#include <filesystem>

// The compiler drivers define this as the path of the daemon that they were installed with.
extern "C" [[gnu::weak]] const char tidemark_installed_daemon[];

namespace tidemark::kernel {

// Only the name, for the loader to look for, if it lies beside none of the programs.
inline std::filesystem::path installed_library(const std::filesystem::path& name) {
    namespace fs = std::filesystem;
    fs::path library = name;
    const char* installed = tidemark_installed_daemon;
    const char* chosen = std::getenv("TIDEMARK_OUTPUTD");
    for (const fs::path& program : {fs::path(installed != nullptr ? installed : ""), fs::read_symlink("/proc/self/exe"),
                                    fs::path(chosen != nullptr ? chosen : "")}) {
        const fs::path beside = program.parent_path().parent_path() / "lib" / name;
        if (program.is_absolute() && access(beside.c_str(), R_OK) == 0) library = beside;
    }
    return library;
}

}  // namespace tidemark::kernel
