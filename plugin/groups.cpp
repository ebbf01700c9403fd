#include "plugin/groups.h"

#include "plugin/detour.h"
#include "plugin/instrument.h"

namespace tidemark::plugin {
namespace {

using Kind = Group::Kind;

struct Access {
    gimple* statement;
    Stretch bytes;
    bool stores;
};

bool is_bits(tree reference) {
    return TREE_CODE(reference) == BIT_FIELD_REF ||
           (TREE_CODE(reference) == COMPONENT_REF && DECL_BIT_FIELD_TYPE(TREE_OPERAND(reference, 1)) != nullptr);
}

std::optional<Stretch> stretch_of(tree reference) {
    constexpr HOST_WIDE_INT farthest = HOST_WIDE_INT{1} << 30;
    const HOST_WIDE_INT size = int_size_in_bytes(TREE_TYPE(reference));
    if (is_bits(reference) || size <= 0 || size > HOST_WIDE_INT{contract::short_access}) return std::nullopt;
    poly_int64 inner = 0;
    tree base = get_addr_base_and_unit_offset(reference, &inner);
    if (base == nullptr) return std::nullopt;
    poly_offset_int offset = inner;
    if (TREE_CODE(base) == TARGET_MEM_REF && (TMR_INDEX(base) != nullptr || TMR_INDEX2(base) != nullptr))
        return std::nullopt;
    if (TREE_CODE(base) == MEM_REF || TREE_CODE(base) == TARGET_MEM_REF) {
        offset += mem_ref_offset(base);
        base = TREE_OPERAND(base, 0);
    }
    const bool is_variable = VAR_P(base) && !DECL_THREAD_LOCAL_P(base);
    if ((TREE_CODE(base) != SSA_NAME && !is_variable) || !known_in_range_p(offset, -farthest, 2 * farthest))
        return std::nullopt;
    const HOST_WIDE_INT begin = offset.force_shwi().to_constant();
    return Stretch{base, begin, begin + size};
}

// A copy from memory to memory is left to its own tests.
std::optional<Access> access_of(gimple* statement) {
    if (!gimple_assign_single_p(statement) || gimple_clobber_p(statement) || stmt_ends_bb_p(statement))
        return std::nullopt;
    const bool stores = gimple_store_p(statement);
    if (stores == gimple_assign_load_p(statement)) return std::nullopt;
    tree reference = stores ? gimple_assign_lhs(statement) : gimple_assign_rhs1(statement);
    const std::optional<Stretch> bytes = may_be_shared(reference) ? stretch_of(reference) : std::nullopt;
    return bytes ? std::optional(Access{statement, *bytes, stores}) : std::nullopt;
}

// In the order of the code, so that the result does not depend on addresses.
std::vector<std::vector<Access>> accesses_by_base(function* body) {
    std::vector<std::vector<Access>> lists;
    std::map<tree, std::size_t> places;
    for (gimple* statement : statements_of(body)) {
        const std::optional<Access> access = access_of(statement);
        if (!access) continue;
        const auto [place, is_new] = places.emplace(access->bytes.base, lists.size());
        (is_new ? lists.emplace_back() : lists[place->second]).push_back(*access);
    }
    return lists;
}

// Cuts them into groups that are no longer than `longest`.
void add_groups(std::vector<Group>& groups, Kind kind, std::vector<Access> accesses, HOST_WIDE_INT longest) {
    std::stable_sort(accesses.begin(), accesses.end(), [](const Access& a, const Access& b) {
        return std::pair(a.bytes.begin, a.bytes.end) < std::pair(b.bytes.begin, b.bytes.end);
    });
    const std::size_t known = groups.size();
    for (const Access& access : accesses) {
        if (groups.size() == known || access.bytes.end - groups.back().stretches[0].begin > longest)
            groups.push_back({kind, {access.bytes}, {}});
        Stretch& all = groups.back().stretches[0];
        all.end = std::max(all.end, access.bytes.end);
        groups.back().accesses.push_back(access.statement);
    }
}

// A variable that the function also changes is likely to be watched.
std::vector<Group> possible_groups(function* body) {
    constexpr HOST_WIDE_INT longest_stored = 4096;
    constexpr std::size_t most_named = 8;
    std::vector<Group> groups;
    std::vector<Group> variables;
    for (const std::vector<Access>& accesses : accesses_by_base(body)) {
        const bool stores = std::any_of(accesses.begin(), accesses.end(), [](const Access& one) { return one.stores; });
        if (!VAR_P(accesses[0].bytes.base)) {
            add_groups(groups, stores ? Kind::stored : Kind::loaded, accesses,
                       stores ? longest_stored : HOST_WIDE_INT{contract::short_access});
        } else if (!stores) {
            add_groups(variables, Kind::named, accesses, contract::short_access);
        }
    }
    for (std::size_t i = 0; i < variables.size(); ++i) {
        if (i % most_named == 0) groups.push_back({Kind::named, {}, {}});
        Group& named = groups.back();
        named.stretches.push_back(variables[i].stretches[0]);
        named.accesses.insert(named.accesses.end(), variables[i].accesses.begin(), variables[i].accesses.end());
    }
    std::erase_if(groups, [](const Group& group) { return group.accesses.size() < 2; });
    return groups;
}

// A callee might switch to another stack, and come back in a later event.
bool may_undo_tests(gimple* statement) {
    if (!is_gimple_call(statement) || gimple_call_internal_p(statement)) return false;
    return (gimple_call_flags(statement) & (ECF_CONST | ECF_PURE)) == 0 &&
           !gimple_call_builtin_p(statement, BUILT_IN_NORMAL) && !is_entry(gimple_call_fndecl(statement));
}

// Available expressions. A pointer's definition needs to undo nothing: some path reaches it with no test made.
void find_firsts(function* body, std::vector<Group>& groups) {
    using Tested = std::vector<bool>;  // by group
    std::map<gimple*, std::size_t> group_of;
    for (std::size_t index = 0; index < groups.size(); ++index) {
        for (gimple* access : groups[index].accesses) group_of[access] = index;
    }
    std::vector<Tested> at_end(static_cast<std::size_t>(last_basic_block_for_fn(body)), Tested(groups.size(), true));
    at_end[ENTRY_BLOCK].flip();
    for (bool changed = true; std::exchange(changed, false);) {
        for (Group& group : groups) group.firsts.clear();
        basic_block block = nullptr;
        FOR_EACH_BB_FN(block, body) {
            Tested tested(groups.size(), true);
            for (edge way : block->preds) {
                const Tested& there = at_end[static_cast<std::size_t>(way->src->index)];
                for (std::size_t i = 0; i < tested.size(); ++i) tested[i] = tested[i] && there[i];
            }
            for (gimple_stmt_iterator at = gsi_start_bb(block); !gsi_end_p(at); gsi_next(&at)) {
                if (may_undo_tests(gsi_stmt(at))) tested.assign(tested.size(), false);
                const auto found = group_of.find(gsi_stmt(at));
                if (found == group_of.end() || tested[found->second]) continue;
                groups[found->second].firsts.push_back(found->first);
                tested[found->second] = true;
            }
            changed |= std::exchange(at_end[static_cast<std::size_t>(block->index)], tested) != tested;
        }
    }
}

}  // namespace

std::vector<Group> groups_in(function* body) {
    std::vector<Group> groups = possible_groups(body);
    if (!groups.empty()) find_firsts(body, groups);
    std::erase_if(groups, [](const Group& group) {
        return group.accesses.size() <= group.firsts.size() * (group.kind == Kind::stored ? 2 : 1);
    });
    return groups;
}

}  // namespace tidemark::plugin
