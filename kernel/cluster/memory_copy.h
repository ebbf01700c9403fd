// Gives the other ranks a copy of rank 0's shared memory, at the same addresses.
//
// Only rank 0 runs `main`. A handler on another rank then sees what a thread would: the globals, main's stack and the
// MainHeap, with every pointer still right. Whatever else rank 0 has mapped is a hole on the other ranks, so an event
// that touches it faults, and is run again alone on rank 0.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <unordered_map>

#include "kernel/base/address.h"
#include "kernel/base/packer.h"

namespace tidemark::kernel {

class MemoryCopy {
public:
    // Lays the address space out. Make it before anything else is loaded, and on other ranks on the stack. Throws
    // std::bad_alloc.
    MemoryCopy(unsigned rank, unsigned ranks);

    // Equal on two ranks if one can hold a copy of the other's memory.
    std::uint64_t fingerprint() const { return fingerprint_; }
    // For rank 0 to run `main` on.
    std::span<std::byte> stack() const { return stack_; }

    // Only what has changed since the last call is sent. `constants` are blocks of LP heaps, which it sends too.
    void send(Packer& out, std::span<const Extent> constants);
    void receive(Unpacker& in);
    // For ranks that have been sent nothing yet.
    void start_anew() { hashes_.clear(), constant_hashes_.clear(); }

private:
    using Hashes = std::unordered_map<Address, std::vector<std::size_t>>;  // of each page, by the start of its range

    static void send_changes(Packer& out, Extent range, Hashes& all);
    void make_room_for(Extent bytes);
    void receive_environment(Unpacker& in);

    std::vector<std::span<std::byte>> globals_;
    std::byte* stack_mapped_;  // on the other ranks: from where they have room for rank 0's stack
    std::span<std::byte> stack_;
    std::uint64_t fingerprint_ = 0;
    Hashes hashes_;
    Hashes constant_hashes_;
    std::vector<std::string> variables_;  // on the other ranks, if the environment is not in the copy
    std::vector<char*> environment_;
};

}  // namespace tidemark::kernel
