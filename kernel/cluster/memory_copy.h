// Gives the other ranks a copy of rank 0's memory, at the same addresses.
//
// Only rank 0 runs `main`. A handler on another rank then sees what a thread would: the globals, main's stack and heap,
// and what initialisation allocated, with every pointer still right. Whatever else rank 0 has mapped is a hole on the
// other ranks, so an event that touches it faults, and is run again alone on rank 0.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>

#include "kernel/base/packer.h"
#include "kernel/memory/pages.h"

namespace tidemark::kernel {

class MemoryCopy {
public:
    // Lays the address space out. Make it on the stack, before anything else is loaded or allocated: the heap so far
    // will be overwritten. Throws std::bad_alloc.
    MemoryCopy(unsigned rank, unsigned ranks);

    // Equal on two ranks if one can hold a copy of the other's memory.
    std::uint64_t fingerprint() const { return fingerprint_; }
    // For rank 0 to run `main` on.
    std::span<std::byte> stack() const { return stack_; }

    // Only what has changed since the last call is sent.
    void send(Packer& out);
    void receive(Unpacker& in);
    // The other ranks have dropped their copies of LP heaps.
    void forget_region() { region_sent_ = 0; }

private:
    void send_changes(Packer& out, std::span<std::byte> range);
    void give_up_heap();
    void map_stack_down_to(std::byte* address);

    std::vector<std::span<std::byte>> globals_;
    std::span<std::byte> cache_;  // the one part of the heap that is not copied
    std::byte* heap_begin_ = nullptr;
    FixedPages heap_;          // on the other ranks: the part of rank 0's that lies past what they began with
    std::byte* stack_mapped_;  // on the other ranks: from where they have room for rank 0's stack
    std::span<std::byte> stack_;
    std::uint64_t fingerprint_ = 0;
    std::size_t region_sent_ = 0;
    std::unordered_map<const std::byte*, std::vector<std::size_t>> hashes_;  // of each page, by the start of its range
};

}  // namespace tidemark::kernel
