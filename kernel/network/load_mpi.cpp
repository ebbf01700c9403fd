// Finds and loads the library that mpi.cpp is built into.
#include <unistd.h>

#include <filesystem>

#include "common/load_function.h"
#include "kernel/network/network.h"

// The compiler drivers define this as the path of the daemon that they were installed with.
extern "C" [[gnu::weak]] const char tidemark_installed_daemon[];

namespace tidemark::kernel {

std::unique_ptr<Network> join_network(unsigned /*rank*/) {
    if (auto loaded = join_loaded_network()) return loaded;
    namespace fs = std::filesystem;
    const fs::path name = "libtidemark-mpi.so";
    fs::path library = name;
    const char* installed = tidemark_installed_daemon;
    const char* chosen = std::getenv("TIDEMARK_OUTPUTD");
    for (const fs::path& program : {fs::path(installed != nullptr ? installed : ""), fs::read_symlink("/proc/self/exe"),
                                    fs::path(chosen != nullptr ? chosen : "")}) {
        const fs::path beside = program.parent_path().parent_path() / "lib" / name;
        if (program.is_absolute() && access(beside.c_str(), R_OK) == 0) library = beside;
    }
    // UCX, which Open MPI may load, would test its hooks by shrinking the heap that ranks share.
    setenv("UCX_MEM_EVENTS", "no", 0);
    void* factory = load_function<std::runtime_error>(library.c_str(), RTLD_NOW | RTLD_GLOBAL, network_factory,
                                                      "cannot run under mpirun");
    return std::unique_ptr<Network>(reinterpret_cast<Network* (*)()>(factory)());
}

}  // namespace tidemark::kernel
