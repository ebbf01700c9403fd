#include "plugin/call_check.h"

#include "plugin/detour.h"
#include "plugin/instrument.h"
#include "plugin/places.h"

namespace tidemark::plugin {
namespace {

using contract::Argument;

struct Check {
    contract::Callee callee;
    contract::Source source;
    std::vector<Described> arguments;
    std::string what;
    tree address = null_pointer_node;
    std::string_view symbol{};
};

std::string place_of(gimple* statement) {
    const std::string place = place_text(models_location(gimple_location(statement)));
    return place.empty() ? place : " at " + place;
}

std::string phrase_for(gcall* call) {
    tree callee = gimple_call_fndecl(call);
    if (callee == nullptr) return "a call through a pointer";
    std::string name = DECL_NAME(callee) != nullptr ? IDENTIFIER_POINTER(DECL_NAME(callee)) : "a function";
    if (name.starts_with("__builtin_")) name = plain_name(name);
    tree scope = DECL_CONTEXT(callee);
    if (scope != nullptr && TYPE_P(scope) && TYPE_IDENTIFIER(scope) != nullptr) {
        const std::string owner = IDENTIFIER_POINTER(TYPE_IDENTIFIER(scope));
        name = DECL_CXX_CONSTRUCTOR_P(callee) ? owner
                                              : owner + "::" + (DECL_CXX_DESTRUCTOR_P(callee) ? '~' + owner : name);
    }
    return "a call of " + name;
}

// Returns the token. A structure is copied here, so that the usual path can keep it in registers.
tree tell_kernel(Detour& detour, gimple* statement, const Check& check) {
    std::string signature{static_cast<char>(check.callee), static_cast<char>(check.source)};
    for (const Described& argument : check.arguments) signature += static_cast<char>(argument.kind);
    std::vector<tree> words{check.address, string_literal(signature),
                            check.symbol.empty() ? null_pointer_node : string_literal(check.symbol),
                            string_literal(check.what + place_of(statement))};
    for (const Described& argument : check.arguments) {
        tree operand = argument.operand;
        if (AGGREGATE_TYPE_P(TREE_TYPE(operand))) {
            tree copy = create_tmp_var(TYPE_MAIN_VARIANT(TREE_TYPE(operand)));
            operand = address_of(copy);
            detour.add(gimple_build_assign(copy, unshare_expr(argument.operand)));
        }
        words.push_back(fold_convert(ptr_type_node, operand));
        words.push_back(fold_convert(size_type_node, argument.size));
    }
    return detour.call(Entry::call, words);
}

bool only_reads(Argument kind) {
    return kind == Argument::reads || kind == Argument::text || kind == Argument::first_word ||
           kind == Argument::const_exception;
}

bool is_flat(Argument kind) {
    return only_reads(kind) || kind == Argument::writes || kind == Argument::modifies || kind == Argument::exception;
}

// Returns false if no test is needed.
bool add_tests(Detour& detour, Check& check) {
    if (check.source != contract::Source::none) return detour.always(), true;
    if (check.address != null_pointer_node) return detour.unless_cached(check.address), true;
    const auto leads_further = [](const Described& argument) { return !is_flat(argument.kind); };
    if (check.callee != contract::Callee::safe ||
        std::any_of(check.arguments.begin(), check.arguments.end(), leads_further))
        return detour.unless_sequential(), true;
    std::erase_if(check.arguments, [](const Described& argument) {
        return is_gimple_val(argument.operand) && !may_point_to_shared(argument.operand);
    });
    for (const Described& argument : check.arguments) {
        only_reads(argument.kind) ? detour.if_watched(argument.operand, nullptr)
                                  : detour.unless_private(argument.operand);
    }
    return !check.arguments.empty();
}

// The detour makes the call itself, so the usual path stays as it was, even if it is a tail call.
void repeat_in_detour(Detour& detour, gcall* call, tree token) {
    auto* copy = as_a<gcall*>(gimple_copy(call));
    tree result = gimple_call_lhs(call);
    const bool merges = result != nullptr && TREE_CODE(result) == SSA_NAME;
    if (merges) gimple_call_set_lhs(copy, make_ssa_name(TREE_TYPE(result), copy));
    gimple_set_vdef(copy, nullptr);
    gimple_set_vuse(copy, nullptr);
    gimple_call_set_tail(copy, false);
    detour.add(copy);
    maybe_duplicate_eh_stmt(copy, call);
    detour.call(Entry::returned, {token});
    detour.rejoin_after();
    if (!merges) return;
    gimple_call_set_lhs(call, make_ssa_name(TREE_TYPE(result), call));
    update_stmt(call);
    detour.merge(result, gimple_call_lhs(call), gimple_call_lhs(copy));
}

// For a call that may throw, or whose detour is always taken.
void hand_token_back(Detour& detour, gcall* call, tree token) {
    detour.rejoin_before();
    gimple_call_set_tail(call, false);
    if (!stmt_ends_bb_p(call)) split_block(gimple_bb(call), call);
    edge onward = find_fallthru_edge(gimple_bb(call)->succs);
    if (onward == nullptr) return;
    tree held = make_ssa_name(ptr_type_node);
    detour.merge(held, null_pointer_node, token);
    Detour after(statement_on(onward));
    after.if_different(held, null_pointer_node);
    after.call(Entry::returned, {held});
    after.rejoin_before();
}

void check_before(gimple* statement, Check check) {
    Detour detour(statement);
    if (!add_tests(detour, check)) return;
    detour.call(Entry::returned, {tell_kernel(detour, statement, check)});
    detour.rejoin_before();
}

}  // namespace

void check_call(gcall* call, const KnownCall* known) {
    Check check{known != nullptr ? known->callee() : contract::Callee::unknown,
                known != nullptr ? known->source : contract::Source::none,
                {},
                phrase_for(call)};
    if ((gimple_call_flags(call) & ECF_RETURNS_TWICE) != 0) {  // Such a call must begin its block.
        if (known == nullptr) check_before(statement_on(single_succ_edge(ENTRY_BLOCK_PTR_FOR_FN(cfun))), check);
        return;
    }
    check.arguments = describe_arguments(call, known);
    for (Described& argument : check.arguments) {
        if (POINTER_TYPE_P(TREE_TYPE(argument.operand))) argument.operand = value_before(call, argument.operand);
    }
    if (known == nullptr && !gimple_call_builtin_p(call)) {
        tree callee = gimple_call_fn(call);
        check.address = TREE_CODE(callee) == OBJ_TYPE_REF ? OBJ_TYPE_REF_EXPR(callee) : callee;
        check.symbol = symbol_of(call);
    }
    Detour detour(call);
    if (!add_tests(detour, check)) return;
    tree token = tell_kernel(detour, call, check);
    const bool stays = stmt_ends_bb_p(call) || check.source != contract::Source::none;
    stays ? hand_token_back(detour, call, token) : repeat_in_detour(detour, call, token);
}

void check_statement(gimple* statement, const std::string& what, contract::Callee callee, contract::Source source,
                     const std::vector<Described>& arguments) {
    check_before(statement, {callee, source, arguments, what});
}

}  // namespace tidemark::plugin
