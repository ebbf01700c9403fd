// What a call's arguments are, and what its callee can do with them.
#pragma once

#include "plugin/gcc.h"
#include "plugin/known_call.h"

namespace tidemark::plugin {

// Empty for a call through a pointer.
std::string_view symbol_of(gcall* call);
inline std::string_view plain_name(gcall* call) { return plain_name(symbol_of(call)); }
// Its row of the table, or null.
const KnownCall* known_call(gcall* call);
// The argument that limits what it touches, or null.
tree size_argument(gcall* call, const KnownCall& known);

struct Pointer {
    unsigned index;
    tree declared;  // its type in the prototype, or null
};

// Those to data, but for a FILE*.
std::vector<Pointer> pointers_of(gcall* call);

struct Described {
    contract::Argument kind;
    tree operand;  // an address, a number, or a structure
    tree size;
};

// All that may lead the callee to memory. `known` may be null.
std::vector<Described> describe_arguments(gcall* call, const KnownCall* known);
// For an operand of assembly.
std::optional<Described> describe_operand(tree operand);

}  // namespace tidemark::plugin
