// Takes the place of load_mpi.cpp in a build without MPI.
#include <cstdlib>
#include <stdexcept>

#include "kernel/network/network.h"

namespace tidemark::kernel {

std::unique_ptr<Network> join_network(unsigned rank) {
    if (auto loaded = join_loaded_network()) return loaded;
    // If another rank failed first, mpirun would kill rank 0 before it had said why.
    if (rank != 0) std::_Exit(0);
    throw std::runtime_error("cannot run under mpirun: this Tidemark was built without MPI");
}

}  // namespace tidemark::kernel
