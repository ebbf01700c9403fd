// Builds the tests before a statement, and the rarely taken path on which it calls the kernel.
#pragma once

#include "plugin/contract.h"
#include "plugin/gcc.h"

namespace tidemark::plugin {

// The functions of contract.h.
enum class Entry {
    read,
    read_text,
    write,
    written,
    update,
    drop_reference,
    pass,
    thread_local_use,
    anywhere,
    call,
    returned
};

// Keeps their declarations from GCC's garbage collector.
void register_roots(const char* plugin);

// Whether an access to this memory, or through this pointer, could concern another LP.
bool may_be_shared(tree reference);
bool may_point_to_shared(tree pointer);

bool is_entry(tree function);
// The arguments must be GIMPLE values of the right types.
gcall* build_call(Entry entry, const vec<tree>& arguments);
// The kernel's version of node_functions[index].
tree node_function(std::size_t index);
tree string_literal(std::string_view text);

// Computes an expression just before a statement.
tree value_before(gimple* statement, tree expression);

template <class Enum>
tree constant(Enum value) {
    return build_int_cst(unsigned_type_node, static_cast<int>(value));
}

class Detour {
public:
    // An `early` one is kept from the optimiser, which could otherwise find that one path is certain, and round a sum
    // there in another way than on the other.
    explicit Detour(gimple* statement, bool early = false) : statement_(statement), early_(early) {}

    // Each adds a reason to take the detour. They come before all else. `size` is null if it is not known.
    void if_watched(tree address, tree size, unsigned alignment = 1);
    // For up to contract::short_access bytes that need not be one object.
    void if_any_byte_watched(tree address, std::size_t size);
    void if_any_watched();
    void unless_private(tree address);
    // The same, for a store of this value, or for an update if that is null.
    void unless_private_or_harmless(tree address, tree value);
    void if_different(tree first, tree second);
    void unless_cached(tree callee);
    void unless_sequential() { unless_private(null_pointer_node); }
    void always() { if_different(boolean_true_node, boolean_false_node); }

    // The same for `if_watched` or `unless_private`, with less code. `read` and `write` make the other tests.
    void if_near_watched(tree address);
    void unless_own(tree address);

    // These add to the detour. A call gives its result, if it has one.
    tree call(Entry entry, const std::vector<tree>& arguments);
    tree value(tree expression);
    void add(gimple* statement);

    // One of these ends it. It comes back before the statement, or after it and in its place.
    void rejoin_before();
    void rejoin_after();
    // Or it goes on in a block that has no PHI node.
    void leave_for(basic_block block) { make_single_succ_edge(block_, block, EDGE_FALLTHRU); }
    // Or it returns from a function that has no result.
    void leave_function();
    // After the first two, this makes `result` one value or the other, by the path that was taken.
    void merge(tree result, tree usual, tree on_detour) const;

private:
    // Statements that end in a condition.
    using Test = gimple_seq;

    tree window_word(Test& code, std::size_t offset) const;
    Test window_test(tree address, tree_code comparison, std::size_t window) const;
    Test any_watched_test() const;
    Test load_filter_test(tree address, std::size_t words) const;
    void take_if_all(std::initializer_list<Test> tests);

    gimple* statement_;
    bool early_;
    basic_block block_ = nullptr;
    edge back_ = nullptr;
};

}  // namespace tidemark::plugin
