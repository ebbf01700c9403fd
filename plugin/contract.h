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
struct LoadFilter {
    const std::uint8_t* clear_words;
    std::uintptr_t mask;
};

// The thread-local `tidemark_shared_windows`. A load calls the kernel if it is in `watched`, is not in `own`, and does
// not pass `load_filter`. A store calls it unless it is in `own` or `stack`. If `harmless` is not empty, an update or a
// store of less than a word need not call it, and nor need one of a word whose value lies there.
struct Windows {
    Window watched;
    Window own;
    Window stack;
    LoadFilter load_filter;
    Window harmless{};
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
    walks_tree,  // It reads the links of any nodes of a std::map or std::set.
};

// The thread-local `tidemark_shared_callees` holds functions that need no check, each at this index.
inline constexpr std::size_t cached_callees = 256;
inline constexpr unsigned callee_shift = 4;
constexpr std::size_t callee_index(std::uintptr_t callee) { return (callee >> callee_shift) % cached_callees; }

// A call's signature is a string: a Callee, a Source, and an Argument for each address that the call is given.
enum class Callee : char {
    unknown = 'u',
    safe = 's',   // It touches only what its arguments lead to.
    alone = 'a',  // It must run alone, but keeps no pointer, and changes nothing that a safe function reads.
};

// What a call reads that differs from run to run.
enum class Source : char { none = '-', clock = 'c', entropy = 'e', process = 'p' };

enum class Argument : char {
    ignored = '-',
    // These hold no pointer that is followed.
    reads = 'r',
    text = 't',  // reads, up to a zero
    first_word = 'h',
    writes = 'w',
    modifies = 'm',  // reads and writes
    // These may lead anywhere.
    reads_through = 'R',
    writes_through = 'W',
    value = 'v',   // a copy of a structure that is passed by value
    number = 'n',  // which may be an address
    function = 'f',
    file = 'F',
    position = 'P',     // as strtok_r keeps, which counts if no text comes before it
    environment = 'N',  // It is no argument, but stands for what getenv reads.
    too_many = '!',
    // The C++ library's classes.
    string = 'S',
    const_string = 's',
    ios = 'i',
    ios_itself = 'j',     // with no use of its buffer
    stream = 'o',         // of which std::ios is a virtual base
    stream_itself = 'p',  // with no use of its buffer
    sentry = 'O',
    buffer = 'b',
    buffer_iterator = 'B',
    locale = 'l',
    const_locale = 'k',
    facet = 'c',
    exception = 'E',
    const_exception = 'e',
    memory_resource = 'M',
    path = 'D',
    const_path = 'd',
    path_parts = 'G',
    const_path_parts = 'g',
    // fmt's.
    format_arguments = 'A',
    format_buffer = 'u',
    format_appender = 'U',
};
inline constexpr std::size_t most_arguments = 24;

constexpr bool is_pointer_to_data(Argument kind) {
    using enum Argument;
    return kind != number && kind != function && kind != file && kind != value;
}

// Each object file has an ELF note of this name and type. It holds the distance from itself to a Table, in 32 bits.
inline constexpr char note_name[] = "Tidemark";
inline constexpr std::uint32_t note_type = 1;

// A note of this type holds a Setting, and then a name that ends in a zero.
inline constexpr std::uint32_t setting_note_type = 2;
enum class Setting : char {
    stateless_library = 'l',
    stateless_function = 'f',
    uses_floating_point_environment = 'e',
    may_bypass_stdout = 'o',  // It may write to descriptor 1 by itself.
    jumps = 'j',              // It may keep registers, or a whole stack, in an LP's heap.
};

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

// A note of this type leads to the same Table, and says that each Variable's name is followed by two more strings: its
// place, as "model.cpp:12", and the name of its type.
inline constexpr std::uint32_t declarations_note_type = 4;

// A note of this type holds a count in 32 bits, that many CallSites, and the name of their source file. It is in their
// function's group of sections.
inline constexpr std::uint32_t call_sites_note_type = 5;
struct CallSite {
    std::int32_t distance;  // from itself to the return address
    std::uint32_t line;     // the model's own, if a library's header was inlined there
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
// Comes before a std::shared_ptr gives up its reference. Unless it gives null, it has counted that, and others are
// left.
void* tidemark_shared_drop_reference(int* count);
// Comes before an instruction or a call that uses `address`. If `callee` is not null, it may follow that anywhere.
void tidemark_shared_pass(const void* callee, const void* address, std::size_t size, tidemark::contract::Use use);
// Comes before a use of one of the model's thread-local variables. `name` is null if the compiler made it.
void tidemark_shared_thread_local(const void* address, std::size_t size, const char* name);
// Comes before an instruction whose addresses cannot be shown.
void tidemark_shared_anywhere(tidemark::contract::Use use);
// Comes before a call of what may not be instrumented. An address and a size follow for each Argument of `signature`.
// `callee` and `symbol` are null where they are not known, and `place` is a phrase for the user.
void* tidemark_shared_call(const void* callee, const char* signature, const char* symbol, const char* place, ...);
// Follows such a call, unless that gave null.
void tidemark_shared_returned(void* token);
// The tidemark_shared_tree_* and tidemark_shared_list_* of plugin/node_functions.h take the place of libstdc++'s.
}
