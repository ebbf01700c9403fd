// A sequential run has one of each thread-local variable, the main thread's, so an event that uses one must run there.
#include "plugin/detour.h"
#include "plugin/instrument.h"

namespace tidemark::plugin {
namespace {

// std::call_once passes its arguments in two of them, which hold nothing afterwards.
bool is_models_thread_local(tree node) {
    return VAR_P(node) && DECL_THREAD_LOCAL_P(node) && may_be_shared(node) &&
           (DECL_NAME(node) == nullptr || !startswith(IDENTIFIER_POINTER(DECL_NAME(node)), "__once_call"));
}

std::vector<tree> thread_locals_in(gimple* statement) {
    std::vector<tree> found;
    const auto collect = [](tree* node, int* /*descends*/, void* list) -> tree {
        if (is_models_thread_local(*node)) static_cast<std::vector<tree>*>(list)->push_back(*node);
        return nullptr;
    };
    for (unsigned i = 0; i < gimple_num_ops(statement); ++i)
        walk_tree(gimple_op_ptr(statement, i), +collect, &found, nullptr);
    return found;
}

gcall* announcement_of(tree variable) {
    TREE_ADDRESSABLE(variable) = 1;
    tree name = DECL_ARTIFICIAL(variable) ? nullptr : DECL_NAME(variable);
    auto_vec<tree> arguments;
    arguments.safe_push(build_fold_addr_expr(variable));
    arguments.safe_push(size_int(std::max<HOST_WIDE_INT>(int_size_in_bytes(TREE_TYPE(variable)), 0)));
    arguments.safe_push(name == nullptr ? null_pointer_node : string_literal(IDENTIFIER_POINTER(name)));
    return build_call(Entry::thread_local_use, arguments);
}

}  // namespace

void announce_thread_locals(function* body) {
    basic_block block = nullptr;
    FOR_EACH_BB_FN(block, body) {
        std::set<tree> announced;
        for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at); gsi_next(&at)) {
            if (is_gimple_debug(gsi_stmt(at))) continue;
            for (tree variable : thread_locals_in(gsi_stmt(at))) {
                if (announced.insert(variable).second) gsi_insert_before(&at, announcement_of(variable), GSI_SAME_STMT);
            }
        }
    }
}

}  // namespace tidemark::plugin
