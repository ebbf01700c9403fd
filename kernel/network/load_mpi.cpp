// Loads the library that mpi.cpp is built into.
#include "common/load_function.h"
#include "kernel/network/installed_library.h"
#include "kernel/network/network.h"

namespace tidemark::kernel {

std::unique_ptr<Network> join_network(unsigned /*rank*/) {
    if (auto loaded = join_loaded_network()) return loaded;
    // UCX reads these as it is loaded. It would report crashes, put its own `malloc` in place, and log to stdout.
    setenv("UCX_ERROR_SIGNALS", "", 0);
    setenv("UCX_MEM_MALLOC_RELOC", "no", 0);
    setenv("UCX_LOG_FILE", "stderr", 0);
    setenv("UCX_WARN_UNUSED_ENV_VARS", "n", 0);
    void* factory =
        load_function<std::runtime_error>(installed_library("libtidemark-mpi.so").c_str(), RTLD_NOW | RTLD_GLOBAL,
                                          network_factory, "cannot run under mpirun");
    return std::unique_ptr<Network>(reinterpret_cast<Network* (*)()>(factory)());
}

}  // namespace tidemark::kernel
