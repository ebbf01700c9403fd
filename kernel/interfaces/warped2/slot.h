// What the interface keeps for an LP, in that LP's heap. One that has had no event has none.
#pragma once

#include <cstdint>
#include <forward_list>
#include <list>
#include <tidemark/warped2/LogicalProcess.hpp>

#include "kernel/interfaces/warped2/directory.h"

namespace tidemark::warped2 {

struct Slot {
    // An event with no delay, which waits for its sender's turn.
    struct Held {
        Address address;
        std::string bytes;
    };
    struct File {
        File(const std::string& its_path, std::ios_base::openmode mode) : path(its_path), stream(its_path, mode) {}

        std::string path;
        warped::FileStream stream;
    };

    warped::LogicalProcess* lp = nullptr;  // Once it is set, what the LPState has allocated is in the LP's heap.
    unsigned long long generation = 0;
    std::string name;      // The LP's own lies in shared memory.
    std::list<Held> held;  // oldest first
    std::forward_list<File> files;
};

}  // namespace tidemark::warped2
