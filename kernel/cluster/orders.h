// What rank 0 and the other ranks say to each other while no event runs.
#pragma once

#include <array>
#include <cstdint>

#include "kernel/base/counters.h"
#include "kernel/base/packer.h"
#include "kernel/lp/world.h"
#include "kernel/network/network.h"
#include "kernel/partition/binding.h"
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

enum class Order : std::uint8_t {
    attach,     // then whether the Region starts anew, the number of LPs and the daemon's invitation
    replicate,  // Each rank serves a study.
    speculate,  // then the memory copy and a PhaseSetup, each rank's LPs and events, and a Phase. Each answers with a
                // Result and its LPs, their events and its WriteLogs
    report,     // Each rank answers with the WorkerLoad of each of its workers.
    retire,     // No phase follows in this run, so each rank drops its copies of LPs.
    detach,     // Each rank answers with its part of the profile, and its LPs' rollbacks.
    leave,
};

// The pointers are into rank 0's memory.
struct PhaseSetup {
    const World* world;
    const Binding* binding;
    const Scheduler* scheduler;
    const void* files;  // for tidemark_take_files
};

struct Result {
    Counters counters;            // of the run so far
    std::span<std::byte> region;  // what the rank has used of it
};

}  // namespace tidemark::kernel
