// What rank 0 and the other ranks say to each other while no event runs.
#pragma once

#include <array>
#include <cstdint>

#include "common/errno_kept.h"
#include "common/library_scope.h"
#include "kernel/base/floating_point.h"
#include "kernel/base/packer.h"
#include "kernel/lp/world.h"
#include "kernel/network/counted_network.h"
#include "kernel/partition/groups.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {

// In place of a rank: from rank 0 to all others.
inline constexpr std::nullopt_t everyone = std::nullopt;

Packer packer_to(Network& network, std::optional<unsigned> rank);
Unpacker unpacker_from(Network& network, std::optional<unsigned> rank);

// From each other rank, once. The fingerprint covers the program, and so the version of all that follows.
struct Hello {
    std::uint64_t fingerprint = 0;
    std::array<char, 128> node{};
    unsigned first_core = 0;
    unsigned cores = 0;
};

Hello hello_of_this_rank(std::uint64_t fingerprint);

// An order goes to one rank at a time, with its arguments. `Setup` stands for a broadcast of the memory copy and a
// Setup.
enum class Order : std::uint8_t {
    attach,        // what becomes of its pages, whether the run is saved, the number of LPs and the daemon's invitation
    replicate,     // The rank serves a study.
    begin,         // Setup
    speculate,     // Setup, and a broadcast Phase. The answer is a RankReport and WriteLogs.
    pass,          // the Pass and its first LP; Setup. The answer is as above, and whether all calls said yes.
    migrate,       // the Moves and their chunks; Setup. The answer is a RankReport.
    report,        // whether to foresee copies. The answer is a RankReport.
    loads,         // The answer is the WorkerLoad of each worker.
    lend_events,   // how many. The answer is the earliest events, and the key of the next.
    lend_lps,      // from and to which. The answer is the LpImages of those that the rank has.
    take_back,     // LpImages and events
    read_pages,    // extents. The answer is their bytes.
    write_pages,   // how much of its slice rank 0 has taken, and extents with their bytes
    retire,        // No phase follows in this run.
    leave_behind,  // The answer is the Leftovers of its heaps.
    detach,        // The answer is its part of the profile, and its LPs' rollbacks.
    leave,
    // The rest are for a run that may be saved.
    take_slice,   // its addresses. From now on the rank leaves signals to rank 0.
    put_away,     // the path of its part. The answer is a Summary.
    finish_part,  // its pages. The answer is a Written.
    check_parts,  // a folder and some SavedParts. The answer is the fault of one, or empty.
    load_pages,   // the paths of the parts that hold its groups, and its pages
    bring_back,
};

// What a rank does with the pages that it has, when it attaches.
enum class OldPages : std::uint8_t { reuse, avoid, keep };

template <class... Arguments>
void order_all(Network& network, Order order, const Arguments&... arguments) {
    for (unsigned rank = 1; rank < network.ranks(); ++rank) packer_to(network, rank)(order, arguments...);
}

// The pointers are into rank 0's memory.
struct Setup {
    const World* world;
    const Groups* groups;
    const Binding* binding;
    const Scheduler* scheduler;
    const void* files = nullptr;  // for tidemark_take_files
    bool ends_intervals = false;
};

// Memory of any length, in which zeros take no room. The first returns how many bytes do.
std::size_t write_memory(Packer& out, Extent bytes);
void read_memory(Unpacker& in, Extent bytes);

// For talking to other ranks, which may happen in the middle of a handler.
struct NetworkScope {
    LibraryScope library;
    PrivateAllocation allocation;
    ErrnoKept kept;
    EngineArithmetic arithmetic;
};

}  // namespace tidemark::kernel
