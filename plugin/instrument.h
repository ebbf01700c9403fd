// Instruments statements.
#pragma once

#include "plugin/gcc.h"

namespace tidemark::plugin {

// In a large function that is all a library's, as a parser is, most of the compiler's time would go into the tests.
bool is_large_library_function();
// There, and where it hardly ever runs, a statement's tests are left to the kernel but for the first.
bool prefers_less_code(gimple* statement);

std::vector<gimple*> statements_of(function* body);
// A new one that does nothing, in a block of its own.
gimple* statement_on(edge way);

// The address of the first byte of a reference to memory, as an expression.
tree address_of(tree reference);

// `x = x + y` and its kin, where nothing else uses what is loaded or stored.
struct Update {
    gassign* store;
    std::vector<gimple*> chain;  // what computes the stored value, from the load on
    tree_code code;
    tree operand;
};

std::optional<Update> update_ending_in(gimple* statement);
// Moves its chain to just before its store.
void gather(const Update& update);
// `early` says that the optimiser has yet to run.
void instrument(const Update& update, bool early);

// If the function is the one in which a std::shared_ptr gives up its reference. Before it is inlined.
void instrument_reference_count(function* body);

// Gives the function a second, faster body if that pays. Returns the accesses there that need no test of their own.
std::set<gimple*> make_fast_copy(function* body);

void instrument(gassign* assignment);
void instrument(gcall* call);
void instrument(gasm* assembly);

// Assembly, or one of the processor's built-in functions, may be a system call or use the processor's own state.
void check_instructions(gasm* assembly);
void check_instruction(gcall* call);
// Notes the contract::Settings that the statement calls for. It is all that `main` needs.
void note_settings(gimple* statement);

// Before the function is in SSA form, while each use still stands where the source has it.
void announce_thread_locals(function* body);

}  // namespace tidemark::plugin
