// Library functions in place of which instrumented code calls others.
#pragma once

#include "plugin/known_call.h"

namespace tidemark::plugin {

// libstdc++ links the nodes of std::map, std::set and std::list in these. The kernel's versions show each load and
// store. They have the same parameters, and "tidemark_shared_" before their names.
struct NodeFunction {
    const char* replaces;  // a pattern
    const char* name;
};

inline constexpr std::array<NodeFunction, 9> node_functions{{
    {"_ZSt18_Rb_tree_incrementP*", "tree_next"},
    {"_ZSt18_Rb_tree_decrementP*", "tree_previous"},
    {"_ZSt29_Rb_tree_insert_and_rebalanceb*", "tree_insert"},
    {"_ZSt28_Rb_tree_rebalance_for_eraseP*", "tree_erase"},
    {"_ZNSt8__detail15_List_node_base7_M_hookE*", "list_insert"},
    {"_ZNSt8__detail15_List_node_base9_M_unhookE*", "list_erase"},
    {"_ZNSt8__detail15_List_node_base11_M_transferE*", "list_splice"},
    {"_ZNSt8__detail15_List_node_base10_M_reverseE*", "list_reverse"},
    {"_ZNSt8__detail15_List_node_base4swapE*", "list_swap"},
}};

// Since version 11, fmt's vprint looks into the FILE, and an event that is replayed may name one that has since been
// freed. vprint_buffered takes the same arguments, and leaves the FILE to fwrite. Empty for any other function.
inline std::string buffered_print_for(std::string_view symbol) {
    if (!matches("_ZN3fmt3v@(1[1-9]|[2-9][0-9])6vprintEP8_IO_FILE*", symbol)) return {};
    constexpr std::string_view direct = "6vprint";
    return std::string(symbol).replace(symbol.find(direct), direct.size(), "15vprint_buffered");
}

}  // namespace tidemark::plugin
