// The functions of libstdc++ that link the nodes of std::map, std::set and std::list. Instrumented code calls the
// kernel's versions, which show each load and store. Those have the same parameters, and "tidemark_shared_" before
// their names.
#pragma once

#include <array>

namespace tidemark::plugin {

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

}  // namespace tidemark::plugin
