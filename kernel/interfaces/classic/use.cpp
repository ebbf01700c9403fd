// What USE's variant of the classic interface adds.
#include <tidemark/classic/ROOT-Sim.h>

#include "kernel/base/safe_function.h"
#include "kernel/interfaces/classic/slot.h"
#include "kernel/interfaces/classic/topology.h"
#include "kernel/interfaces/refuse.h"

using tidemark::kernel::refuse;

TIDEMARK_SAFE_FUNCTION unsigned tidemark_find_receiver_in(int geometry) {
    const tidemark::kernel::Executor& executor = tidemark::kernel::Executor::for_call("FindReceiver");
    tidemark::Random& random = tidemark::classic::Slot::for_call("FindReceiver").random;
    const unsigned lps = executor.lps();
    if (geometry == TOPOLOGY_MESH) return random.integer(0U, lps - 1);
    if (geometry < TOPOLOGY_HEXAGON || geometry > TOPOLOGY_GRAPH)
        refuse("it called FindReceiver with an unknown geometry, %d", geometry);
    if (!tidemark::classic::Topology::fits(geometry, lps))
        refuse("it called FindReceiver for a grid, which needs a square number of LPs, not %u", lps);
    return tidemark::classic::Topology({nullptr, TOPOLOGY_OBSTACLES, geometry, 0, false}, lps)
        .random_neighbour(index_of(executor.self()), random);
}

void tidemark_missing_parameter(const char* name) {
    refuse("it asked for the parameter %s, but USE's models get none; ask IsParameterPresent first", name);
}
