// A function gets a copy of its body in which one test stands for a whole Group. It starts there. If such a test fails,
// it goes on at the same place in the original, where each access has its own.
#include "plugin/detour.h"
#include "plugin/groups.h"
#include "plugin/instrument.h"

namespace tidemark::plugin {
namespace {

// Both must round alike, and labels and assembly cannot always be doubled. Those of a coroutine are only marked as if
// their addresses were still taken.
bool can_copy(function* body) {
    constexpr int most_blocks = 1000;
    if (optimize == 0 || optimize_debug != 0 || optimize_function_for_size_p(body) != OPTIMIZE_SIZE_NO ||
        flag_sanitize != 0 || flag_unsafe_math_optimizations != 0 || flag_associative_math != 0 ||
        flag_reciprocal_math != 0 || flag_signed_zeros == 0 || flag_finite_math_only != 0 ||
        targetm.c.excess_precision(EXCESS_PRECISION_TYPE_IMPLICIT) == FLT_EVAL_METHOD_UNPREDICTABLE ||
        excess_precision_type(double_type_node) != nullptr || body->calls_setjmp || body->has_nonlocal_label ||
        n_basic_blocks_for_fn(body) > most_blocks)
        return false;
    const std::vector<gimple*> statements = statements_of(body);
    return std::none_of(statements.begin(), statements.end(), [body](gimple* statement) {
        auto* label = body->coroutine_component ? nullptr : dyn_cast<glabel*>(statement);
        return gimple_code(statement) == GIMPLE_ASM || (label != nullptr && FORCED_LABEL(gimple_label_label(label)));
    });
}

// All but those that only an exception leads to.
std::vector<basic_block> usual_blocks(basic_block first) {
    std::vector<basic_block> blocks{first};
    std::set<basic_block> seen{first, EXIT_BLOCK_PTR_FOR_FN(cfun)};
    for (std::size_t next = 0; next < blocks.size(); ++next) {
        for (edge way : blocks[next]->succs) {
            if ((way->flags & EDGE_COMPLEX) == 0 && seen.insert(way->dest).second) blocks.push_back(way->dest);
        }
    }
    return blocks;
}

bool can_copy(std::vector<basic_block> blocks) {
    const auto is_entered_oddly = [](basic_block block) {
        return bb_has_eh_pred(block) || bb_has_abnormal_pred(block);
    };
    return std::none_of(blocks.begin(), blocks.end(), is_entered_oddly) &&
           can_copy_bbs_p(blocks.data(), static_cast<unsigned>(blocks.size()));
}

void begin_block_at(gimple* statement) {
    gimple_stmt_iterator before = gsi_for_stmt(statement);
    gsi_prev(&before);
    split_block(gimple_bb(statement), gsi_end_p(before) ? nullptr : gsi_stmt(before));
}

std::vector<gimple*> assignments_in(basic_block block) {
    std::vector<gimple*> assignments;
    for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at); gsi_next(&at)) {
        if (is_gimple_assign(gsi_stmt(at))) assignments.push_back(gsi_stmt(at));
    }
    return assignments;
}

// Returns the copy of each assignment. The way into the original is kept until the SSA form has been mended.
std::map<gimple*, gimple*> copy_body(function* body) {
    basic_block gate = split_edge(single_succ_edge(ENTRY_BLOCK_PTR_FOR_FN(body)));
    std::vector<basic_block> blocks = usual_blocks(split_edge(single_succ_edge(gate)));
    std::vector<basic_block> copies(blocks.size());
    const auto count = static_cast<unsigned>(blocks.size());
    initialize_original_copy_tables();
    copy_bbs(blocks.data(), count, copies.data(), nullptr, 0, nullptr, gate->loop_father, gate, false);
    add_phi_args_after_copy(copies.data(), count, nullptr);
    free_original_copy_tables();
    scale_bbs_frequencies(blocks.data(), static_cast<int>(count), profile_probability::unlikely());

    gimple_stmt_iterator at = gsi_last_bb(gate);
    gsi_insert_after(&at, gimple_build_cond(NE_EXPR, boolean_true_node, boolean_false_node, nullptr, nullptr),
                     GSI_NEW_STMT);
    single_succ_edge(gate)->flags = EDGE_FALSE_VALUE;
    single_succ_edge(gate)->probability = profile_probability::never();
    make_edge(gate, copies.front(), EDGE_TRUE_VALUE)->probability = profile_probability::always();

    std::map<gimple*, gimple*> copy_of;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
        const std::vector<gimple*> copied = assignments_in(copies[i]);
        std::size_t next = 0;
        for (gimple* original : assignments_in(blocks[i])) copy_of[original] = copied.at(next++);
    }
    return copy_of;
}

tree address_in(const Stretch& bytes, HOST_WIDE_INT offset, gimple* statement) {
    tree start = VAR_P(bytes.base) ? address_of(bytes.base) : fold_convert(ptr_type_node, bytes.base);
    return value_before(statement, fold_build_pointer_plus_hwi(start, offset));
}

// Mostly nothing is watched, which one test shows for all the variables.
gimple* behind_a_quick_test(gimple* statement) {
    gimple* place = gimple_build_nop();
    Detour detour(statement);
    detour.if_any_watched();
    detour.add(place);
    detour.rejoin_before();
    return place;
}

// Not every access may be made, so the ends of a stretch can lie in different objects.
void add_test(const Group& group, gimple* statement, basic_block on_failure) {
    if (group.kind == Group::Kind::named) statement = behind_a_quick_test(statement);
    Detour detour(statement);
    for (const Stretch& bytes : group.stretches) {
        tree first = address_in(bytes, bytes.begin, statement);
        if (group.kind != Group::Kind::stored) {
            detour.if_any_byte_watched(first, static_cast<std::size_t>(bytes.end - bytes.begin));
            continue;
        }
        detour.unless_private(first);
        detour.unless_private(address_in(bytes, bytes.end - 1, statement));
    }
    detour.leave_for(on_failure);
}

}  // namespace

std::set<gimple*> make_fast_copy(function* body) {
    constexpr std::size_t least_saving = 3;
    if (is_large_library_function() || !can_copy(body)) return {};
    const std::vector<Group> groups = groups_in(body);
    std::size_t saving = 0;
    for (const Group& group : groups) saving += group.accesses.size() - group.firsts.size();
    if (saving < least_saving || !can_copy(usual_blocks(single_succ(ENTRY_BLOCK_PTR_FOR_FN(body))))) return {};

    for (const Group& group : groups) std::for_each(group.firsts.begin(), group.firsts.end(), begin_block_at);
    const std::map<gimple*, gimple*> copy_of = copy_body(body);
    std::set<gimple*> tested;
    for (const Group& group : groups) {
        for (gimple* first : group.firsts) {
            if (copy_of.contains(first)) add_test(group, copy_of.at(first), gimple_bb(first));
        }
        for (gimple* access : group.accesses) {
            if (copy_of.contains(access)) tested.insert(copy_of.at(access));
        }
    }
    if (current_loops != nullptr) loops_state_set(LOOPS_NEED_FIXUP);
    mark_virtual_operands_for_renaming(body);
    update_ssa(TODO_update_ssa);
    free_dominance_info(CDI_DOMINATORS);
    return tested;
}

}  // namespace tidemark::plugin
