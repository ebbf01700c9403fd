// The links of a std::list, which is a circle through its header. plugin/node_functions.h tells why they are here.
#include <list>

#include "kernel/calls/shared_links.h"

using tidemark::kernel::load;
using tidemark::kernel::store;
using ListNode = std::__detail::_List_node_base;

namespace {

void join(ListNode* first, ListNode* second) {
    store(first->_M_next, second);
    store(second->_M_prev, first);
}

// Gives `header` the nodes from `first` to `last`, which were another header's. None if `first` is that one.
void adopt(ListNode* header, const ListNode* other, ListNode* first, ListNode* last) {
    if (first == other) return join(header, header);
    join(header, first);
    join(last, header);
}

}  // namespace

extern "C" {

void tidemark_shared_list_insert(ListNode* node, ListNode* position) {
    join(load(position->_M_prev), node);
    join(node, position);
}

void tidemark_shared_list_erase(ListNode* node) { join(load(node->_M_prev), load(node->_M_next)); }

void tidemark_shared_list_splice(ListNode* position, ListNode* first, ListNode* end) {
    if (position == end) return;
    ListNode* last = load(end->_M_prev);
    join(load(first->_M_prev), end);
    join(load(position->_M_prev), first);
    join(last, position);
}

void tidemark_shared_list_reverse(ListNode* header) {
    ListNode* node = header;
    do {
        ListNode* next = load(node->_M_next);
        store(node->_M_next, load(node->_M_prev));
        store(node->_M_prev, next);
        node = next;
    } while (node != header);
}

void tidemark_shared_list_swap(ListNode* one, ListNode* other) {
    ListNode* first = load(one->_M_next);
    ListNode* last = load(one->_M_prev);
    adopt(one, other, load(other->_M_next), load(other->_M_prev));
    adopt(other, one, first, last);
}
}
