// The links of a std::map or std::set, which is a red-black tree as in Cormen et al. plugin/node_functions.h tells why
// they are here. The header is red, its parent is the root and its children are the two ends. The root's parent is the
// header.
#include <map>

#include "kernel/calls/shared_links.h"

using tidemark::kernel::load;
using tidemark::kernel::store;
using TreeNode = std::_Rb_tree_node_base;

namespace {

enum Side : bool { left, right };

Side other(Side side) { return side == left ? right : left; }
TreeNode*& link(TreeNode* node, Side side) { return side == left ? node->_M_left : node->_M_right; }
TreeNode* child(TreeNode* node, Side side) { return load(link(node, side)); }
TreeNode* parent(TreeNode* node) { return load(node->_M_parent); }
Side side_of(TreeNode* node, TreeNode* above) { return child(above, left) == node ? left : right; }
bool is_red(TreeNode* node) { return node != nullptr && load(node->_M_color) == std::_S_red; }
void paint(TreeNode* node, bool red) { store(node->_M_color, red ? std::_S_red : std::_S_black); }

TreeNode* outermost(TreeNode* node, Side side) {
    for (TreeNode* next = nullptr; (next = child(node, side)) != nullptr;) node = next;
    return node;
}

void attach(TreeNode* above, Side side, TreeNode* node) {
    store(link(above, side), node);
    if (node != nullptr) store(node->_M_parent, above);
}

// Puts `node`, which may be null, where `old` hangs.
void replace(TreeNode* old, TreeNode* node, TreeNode* header) {
    TreeNode* above = parent(old);
    store(above == header ? header->_M_parent : link(above, side_of(old, above)), node);
    if (node != nullptr) store(node->_M_parent, above);
}

// Moves `node` down to this side.
void rotate(TreeNode* node, Side side, TreeNode* header) {
    TreeNode* rising = child(node, other(side));
    attach(node, other(side), child(rising, side));
    replace(node, rising, header);
    attach(rising, side, node);
}

[[gnu::always_inline]] inline TreeNode* neighbour(TreeNode* node, Side side) {
    if (TreeNode* below = child(node, side); below != nullptr) return outermost(below, other(side));
    TreeNode* above = parent(node);
    while (node == child(above, side)) above = parent(node = above);
    return child(node, side) == above ? node : above;  // The climb passes the header if the root is the end.
}

// The paths through `node`, which may be null, have one black node too few.
void restore_black_height(TreeNode* node, TreeNode* above, TreeNode* header) {
    for (; above != header && !is_red(node); above = parent(node = above)) {
        const Side side = side_of(node, above);
        if (is_red(child(above, other(side)))) {
            paint(child(above, other(side)), false);
            paint(above, true);
            rotate(above, side, header);
        }
        TreeNode* sibling = child(above, other(side));
        if (!is_red(child(sibling, left)) && !is_red(child(sibling, right))) {
            paint(sibling, true);
            continue;
        }
        if (!is_red(child(sibling, other(side)))) {
            rotate(sibling, other(side), header);
            sibling = parent(sibling);
        }
        paint(sibling, is_red(above));
        paint(above, false);
        paint(child(sibling, other(side)), false);
        return rotate(above, side, header);
    }
    if (node != nullptr) paint(node, false);
}

}  // namespace

extern "C" {

TreeNode* tidemark_shared_tree_next(TreeNode* node) { return neighbour(node, right); }

TreeNode* tidemark_shared_tree_previous(TreeNode* node) {
    const bool is_header = is_red(node) && parent(parent(node)) == node;
    return is_header ? child(node, right) : neighbour(node, left);
}

void tidemark_shared_tree_insert(bool on_left, TreeNode* node, TreeNode* above, TreeNode* header) {
    store(node->_M_left, nullptr);
    store(node->_M_right, nullptr);
    paint(node, above != header);
    if (above == header) {
        attach(header, left, node);
        store(header->_M_right, node);
        return store(header->_M_parent, node);
    }
    const Side place = on_left ? left : right;
    attach(above, place, node);
    if (child(header, place) == above) store(link(header, place), node);

    while (is_red(above)) {
        TreeNode* top = parent(above);
        const Side side = side_of(above, top);
        if (TreeNode* uncle = child(top, other(side)); is_red(uncle)) {
            paint(above, false);
            paint(uncle, false);
            above = parent(node = top);
            if (above == header) return;
            paint(top, true);
            continue;
        }
        if (side_of(node, above) != side) rotate(std::exchange(above, node), side, header);
        paint(above, false);
        paint(top, true);
        return rotate(top, other(side), header);
    }
}

TreeNode* tidemark_shared_tree_erase(TreeNode* node, TreeNode* header) {
    for (const Side end : {left, right}) {
        if (child(header, end) != node) continue;
        TreeNode* inner = child(node, other(end));
        store(link(header, end), inner != nullptr ? outermost(inner, end) : parent(node));
    }
    // What leaves its place has at most one child. It is the node, or the next one, which then takes the node's.
    const bool has_both = child(node, left) != nullptr && child(node, right) != nullptr;
    TreeNode* leaving = has_both ? outermost(child(node, right), left) : node;
    TreeNode* heir = child(leaving, child(leaving, left) != nullptr ? left : right);
    TreeNode* above = parent(leaving);
    const bool was_red = is_red(leaving);
    replace(leaving, heir, header);
    if (has_both) {
        replace(node, leaving, header);
        for (const Side side : {left, right}) attach(leaving, side, child(node, side));
        paint(leaving, is_red(node));
        if (above == node) above = leaving;
    }
    if (!was_red) restore_black_height(heir, above, header);
    return node;
}
}
