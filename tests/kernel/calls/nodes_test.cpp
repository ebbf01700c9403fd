// The kernel's versions of libstdc++'s node functions, against the library's own.
#include <gtest/gtest.h>

#include <list>
#include <random>
#include <set>

using TreeLinks = std::_Rb_tree_node_base;
using ListLinks = std::__detail::_List_node_base;

extern "C" {
TreeLinks* tidemark_shared_tree_next(TreeLinks* node);
TreeLinks* tidemark_shared_tree_previous(TreeLinks* node);
void tidemark_shared_tree_insert(bool on_left, TreeLinks* node, TreeLinks* above, TreeLinks* header);
TreeLinks* tidemark_shared_tree_erase(TreeLinks* node, TreeLinks* header);
void tidemark_shared_list_insert(ListLinks* node, ListLinks* position);
void tidemark_shared_list_erase(ListLinks* node);
void tidemark_shared_list_splice(ListLinks* position, ListLinks* first, ListLinks* end);
void tidemark_shared_list_reverse(ListLinks* header);
void tidemark_shared_list_swap(ListLinks* one, ListLinks* other);
}

namespace tidemark::test {
namespace {

// The nodes lie in an array, in the order of their keys.
struct Tree {
    std::_Rb_tree_header top;
    std::array<TreeLinks, 64> nodes{};

    TreeLinks* header() { return &top._M_header; }
    void insert(TreeLinks* node) {
        TreeLinks* above = header();
        for (TreeLinks* at = header()->_M_parent; at != nullptr; at = node < at ? at->_M_left : at->_M_right)
            above = at;
        tidemark_shared_tree_insert(above == header() || node < above, node, above, header());
    }
};

int black_height(const TreeLinks* node, const TreeLinks* above) {
    if (node == nullptr) return 0;
    EXPECT_EQ(node->_M_parent, above);
    EXPECT_FALSE(node->_M_color == std::_S_red && above->_M_color == std::_S_red);  // The header is red too.
    const int height = black_height(node->_M_left, node);
    EXPECT_EQ(black_height(node->_M_right, node), height);
    return height + (node->_M_color == std::_S_black ? 1 : 0);
}

void expect_members(Tree& tree, const std::set<TreeLinks*>& members) {
    black_height(tree.header()->_M_parent, tree.header());
    EXPECT_EQ(tree.header()->_M_right, members.empty() ? tree.header() : *members.rbegin());
    TreeLinks* at = tree.header()->_M_left;
    for (TreeLinks* member : members) {
        ASSERT_EQ(at, member);
        at = tidemark_shared_tree_next(member);
        ASSERT_EQ(at, std::_Rb_tree_increment(member));
        ASSERT_EQ(tidemark_shared_tree_previous(at), member);
    }
    EXPECT_EQ(at, tree.header());
}

TEST(TreeNodes, StayInOrderAndBalancedAlsoWhenTheLibraryTakesTurns) {
    for (unsigned seed = 0; seed < 64 && !HasFailure(); ++seed) {
        std::mt19937 random(seed);
        Tree tree;
        std::set<TreeLinks*> members;
        for (int step = 0; step < 1000 && !HasFailure(); ++step) {
            TreeLinks* node = &tree.nodes.at(random() % (seed + 1));
            if (members.erase(node) == 0) {
                tree.insert(*members.insert(node).first);
            } else if (random() % 8 == 0) {
                std::_Rb_tree_rebalance_for_erase(node, *tree.header());
            } else {
                EXPECT_EQ(tidemark_shared_tree_erase(node, tree.header()), node);
            }
            expect_members(tree, members);
        }
    }
}

std::vector<int> backwards(const std::list<int>& list) {
    std::vector<int> values(list.rbegin(), list.rend());
    return {values.rbegin(), values.rend()};
}

TEST(ListNodes, MoveAsTheLibrarysDo) {
    std::mt19937 random(1);
    std::array<std::list<int>, 2> ours{{{1, 2, 3}, {4, 5}}};
    std::array<std::list<int>, 2> theirs = ours;
    const auto links = [](std::list<int>& list, std::size_t index) {
        return std::next(list.begin(), static_cast<long>(index))._M_node;
    };
    const auto size = [](const std::list<int>& list) { return backwards(list).size(); };  // The count is not kept.
    for (int step = 0; step < 2000; ++step) {
        const std::size_t from = random() % 2;
        const std::size_t end = random() % (size(theirs.at(from)) + 1);
        const std::size_t first = random() % (end + 1);
        const std::size_t position = random() % (size(theirs.at(1 - from)) + 1);
        ListLinks* our_position = links(ours.at(1 - from), position);
        ListLinks* their_position = links(theirs.at(1 - from), position);
        if (first == end && random() % 2 == 0) {
            tidemark_shared_list_swap(ours[0].end()._M_node, ours[1].end()._M_node);
            ListLinks::swap(*theirs[0].end()._M_node, *theirs[1].end()._M_node);
        } else if (first == end) {
            tidemark_shared_list_reverse(ours.at(from).end()._M_node);
            theirs.at(from).reverse();
        } else {
            ListLinks* node = links(ours.at(from), first);
            if (end == first + 1) tidemark_shared_list_erase(node), tidemark_shared_list_insert(node, our_position);
            if (end != first + 1) tidemark_shared_list_splice(our_position, node, links(ours.at(from), end));
            their_position->_M_transfer(links(theirs.at(from), first), links(theirs.at(from), end));
        }
        for (const std::size_t i : {0U, 1U}) {
            ASSERT_TRUE(std::equal(ours.at(i).begin(), ours.at(i).end(), theirs.at(i).begin()));
            ASSERT_EQ(backwards(ours.at(i)), backwards(theirs.at(i)));
        }
    }
}

}  // namespace
}  // namespace tidemark::test
