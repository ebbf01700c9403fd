// What instrumented code and the kernel agree on. Compiled models depend on all of it, so it can only be added to.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tidemark::contract {

struct Window {
    std::uintptr_t begin;
    std::uintptr_t size;

    bool contains(std::uintptr_t address) const { return address - begin < size; }
};

// `clear_words[address / 8 & mask]` is how many words of 8 bytes, from that one on, surely need no watching.
struct Sieve {
    const std::uint8_t* clear_words;
    std::uintptr_t mask;
};

// The thread-local `tidemark_shared_windows`. A load calls the kernel if it is in `watched`, is not in `own`, and does
// not pass `sieve`. A store calls it unless it is in `own` or `stack`.
struct Windows {
    Window watched;
    Window own;
    Window stack;
    Sieve sieve;
};

// `watched` begins this far below the first byte that matters, so a load of up to this size tests only its start.
inline constexpr std::size_t short_access = 64;
// How many copies from `read`, `read_text` and `write` are valid at once.
inline constexpr std::size_t most_copies = 8;
inline constexpr std::size_t unknown_size = SIZE_MAX;

// Those after `bit_xor` are on a float or a double.
enum class Operation : std::uint8_t { set, add, bit_and, bit_or, bit_xor, real_add, real_subtract, real_multiply };

enum class Write : std::uint8_t {
    whole,
    part,  // Some bytes may be read, or be left as they are.
};

// What a function may do with a pointer that it is given.
enum class Use : std::uint8_t {
    reads,
    writes,
    walks_tree,  // It reads the links of a std::map's or std::set's nodes, starting from this one.
};

// Each object file has an ELF note of this name and type. It holds the distance from itself to a Table, in 32 bits.
inline constexpr char note_name[] = "Tidemark";
inline constexpr std::uint32_t note_type = 1;

struct Variable {
    std::uintptr_t address;
    std::size_t size;
    const char* name;
};

// The Variables follow it, and then the addresses of the functions that other files can call.
struct Table {
    std::size_t variables;
    std::size_t functions;
};

}  // namespace tidemark::contract

extern "C" {
// These three give the address to use in place of `address`: itself, or that of a copy.
const void* tidemark_shared_read(const void* address, std::size_t size);
const void* tidemark_shared_read_text(const void* address, std::size_t limit);
void* tidemark_shared_write(void* address, std::size_t size, tidemark::contract::Write extent);
// Follows the statement that `write` came before. If `result` points into a copy, it gives the real address.
void* tidemark_shared_written(void* result);
// Takes the place of `*address = *address OPERATION operand`.
void tidemark_shared_update(void* address, std::size_t size, tidemark::contract::Operation operation,
                            std::uint64_t operand);
// Comes before a call, for each pointer that it is given. `callee` is null if it is surely not instrumented.
void tidemark_shared_pass(const void* callee, const void* address, std::size_t size, tidemark::contract::Use use);
// Comes before a use of one of the model's thread-local variables. `name` is null if the compiler made it.
void tidemark_shared_thread_local(const void* address, std::size_t size, const char* name);
// Comes before an instruction whose addresses cannot be shown.
void tidemark_shared_anywhere(tidemark::contract::Use use);
}
