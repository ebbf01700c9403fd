// Calls, whose callee may not be instrumented. What a well-known function touches is sent to copies. Any other call is
// shown to the kernel.
#include "plugin/arguments.h"
#include "plugin/call_check.h"
#include "plugin/detour.h"
#include "plugin/instrument.h"
#include "plugin/node_functions.h"

namespace tidemark::plugin {
namespace {

using Role = contract::Argument;

// Whether a format takes a pointer for anything but a string of bytes.
bool has_odd_conversion(gcall* call, const std::vector<Pointer>& pointers) {
    const auto last = std::find_if(pointers.rbegin(), pointers.rend(), [](Pointer p) { return p.declared != nullptr; });
    const char* text = last == pointers.rend() ? nullptr : c_getstr(gimple_call_arg(call, last->index));
    const auto may_take_a_count = [&](Pointer extra) {
        tree pointee = TREE_TYPE(TREE_TYPE(gimple_call_arg(call, extra.index)));
        return INTEGRAL_TYPE_P(pointee) && int_size_in_bytes(pointee) > 1;
    };
    if (text == nullptr) return std::any_of(pointers.rbegin(), last, may_take_a_count);
    while ((text = strchr(text, '%')) != nullptr) {
        text += 1 + strspn(text + 1, "0123456789$#-+ '.*hlLqjzt");
        if (*text == '\0') return false;
        if (strchr("npS", *text) != nullptr || (*text == 's' && text[-1] == 'l')) return true;
        ++text;
    }
    return false;
}

// A pointer that is to be sent to a copy.
struct Redirect {
    unsigned index;
    Role role;
    tree size;

    bool writes() const { return role == Role::writes || role == Role::modifies; }
};

// Hands the copy back to the kernel after the call, and turns a pointer into a copy back into the real one.
void finish_copies(gcall* call, tree detoured) {
    tree result = gimple_call_lhs(call);
    gimple* next = gimple_build_nop();
    gimple_stmt_iterator at = gsi_for_stmt(call);
    gsi_insert_after(&at, next, GSI_SAME_STMT);
    gimple_call_set_tail(call, false);
    const bool points = result != nullptr && POINTER_TYPE_P(TREE_TYPE(result));
    if (points) gimple_call_set_lhs(call, make_ssa_name(TREE_TYPE(result), call));
    Detour detour(next);
    detour.if_different(detoured, boolean_false_node);
    tree real = detour.call(Entry::written, {points ? gimple_call_lhs(call) : null_pointer_node});
    detour.rejoin_before();
    if (points) detour.merge(result, gimple_call_lhs(call), real);
}

// Returns false if the call does not allow it.
bool redirect(gcall* call, std::vector<Redirect> redirects, bool returns_argument) {
    std::erase_if(redirects, [&](const Redirect& one) {
        return one.role == Role::ignored || !may_point_to_shared(gimple_call_arg(call, one.index));
    });
    if (redirects.empty()) return true;
    tree result = gimple_call_lhs(call);
    const bool finishes = (returns_argument && result != nullptr) || redirects.front().writes();
    if (redirects.size() > contract::most_copies) return false;
    if (finishes && (stmt_ends_bb_p(call) || (result != nullptr && TREE_CODE(result) != SSA_NAME))) return false;

    Detour detour(call);
    for (const Redirect& one : redirects) {
        tree address = gimple_call_arg(call, one.index);
        one.writes() ? detour.unless_private(address) : detour.if_watched(address, one.size);
    }
    std::vector<tree> copies;
    for (const Redirect& one : redirects) {
        tree address = gimple_call_arg(call, one.index);
        const contract::Write extent = one.role == Role::writes ? contract::Write::whole : contract::Write::part;
        copies.push_back(one.writes()             ? detour.call(Entry::write, {address, one.size, constant(extent)})
                         : one.role == Role::text ? detour.call(Entry::read_text, {address, one.size})
                                                  : detour.call(Entry::read, {address, one.size}));
    }
    detour.rejoin_before();
    for (std::size_t i = 0; i < redirects.size(); ++i) {
        tree address = gimple_call_arg(call, redirects[i].index);
        tree chosen = make_ssa_name(TREE_TYPE(address));
        detour.merge(chosen, address, copies[i]);
        gimple_call_set_arg(call, redirects[i].index, chosen);
    }
    if (finishes) {
        tree detoured = make_ssa_name(boolean_type_node);
        detour.merge(detoured, boolean_false_node, boolean_true_node);
        finish_copies(call, detoured);
    }
    gimple_call_reset_alias_info(call);
    update_stmt(call);
    return true;
}

bool redirect_known(gcall* call, const KnownCall& known, const std::vector<Pointer>& pointers) {
    const std::string_view name = plain_name(call);
    std::vector<Redirect> redirects;
    for (const Pointer& pointer : pointers) {
        const Role role = known.role(redirects.size());
        tree size = role == Role::text && name == "snprintf" ? nullptr : size_argument(call, known);
        redirects.push_back({pointer.index, role, size != nullptr ? size : size_int(contract::unknown_size)});
    }
    return redirect(call, redirects, name.starts_with("mem") || name.starts_with("st"));
}

bool use_own_node_function(gcall* call) {
    const std::string_view name = plain_name(call);
    const auto* found = std::find_if(node_functions.begin(), node_functions.end(),
                                     [&](const NodeFunction& one) { return matches(one.replaces, name); });
    if (found == node_functions.end()) return false;
    gimple_call_set_fndecl(call, node_function(static_cast<std::size_t>(found - node_functions.begin())));
    gimple_call_reset_alias_info(call);
    update_stmt(call);
    mark_virtual_operands_for_renaming(cfun);
    return true;
}

void use_buffered_print(gcall* call) {
    const std::string symbol = buffered_print_for(symbol_of(call));
    if (symbol.empty()) return;
    tree buffered = build_fn_decl(symbol.c_str(), gimple_call_fntype(call));
    TREE_NOTHROW(buffered) = 0;
    gimple_call_set_fndecl(call, buffered);
    update_stmt(call);
}

// Such as __atomic_fetch_add_8. No other thread sees a copy, so the instruction does there just what it should.
bool redirect_atomic(gcall* call, std::string_view name) {
    if (!gimple_call_builtin_p(call) || !(name.starts_with("atomic_") || name.starts_with("sync_"))) return false;
    const int bytes = atoi(name.substr(name.rfind('_') + 1).data());
    tree address = gimple_call_arg(call, 0);
    if (bytes == 0 || name.starts_with("atomic_compare_exchange")) return false;
    const bool adds = name.find("add") != std::string_view::npos;
    const bool counts = adds || name.find("sub") != std::string_view::npos;
    if (counts && bytes <= 8 && gimple_call_lhs(call) == nullptr && !stmt_ends_bb_p(call)) {
        if (!may_point_to_shared(address)) return true;
        tree amount = fold_convert(uint64_type_node, gimple_call_arg(call, 1));
        Detour detour(call);
        detour.unless_private(address);
        detour.call(Entry::update, {address, size_int(bytes), constant(contract::Operation::add),
                                    adds ? amount : fold_build1(NEGATE_EXPR, uint64_type_node, amount)});
        detour.rejoin_after();
        gimple_call_set_tail(call, false);
        return true;
    }
    const Role role = name.starts_with("atomic_load")    ? Role::reads
                      : name.starts_with("atomic_store") ? Role::writes
                                                         : Role::modifies;
    return redirect(call, {{0, role, size_int(bytes)}}, false);
}

bool is_instrumented_here(gcall* call) {
    tree callee = gimple_call_fndecl(call);
    const cgraph_node* node = callee == nullptr ? nullptr : cgraph_node::get(callee);
    return node != nullptr && ((node->definition && !DECL_EXTERNAL(callee)) || node->dispatcher_function);
}

// For what the compiler turns into instructions, which follow no pointer further.
void show_pointers(gcall* call, std::vector<Pointer> pointers, bool only_reads) {
    std::erase_if(pointers, [&](Pointer one) { return !may_point_to_shared(gimple_call_arg(call, one.index)); });
    if (pointers.empty()) return;
    const auto use_of = [&](const Pointer& pointer) {
        const bool is_const = pointer.declared != nullptr && TYPE_READONLY(TREE_TYPE(pointer.declared));
        return only_reads || is_const ? contract::Use::reads : contract::Use::writes;
    };
    Detour detour(call);
    for (const Pointer& pointer : pointers) {
        tree address = gimple_call_arg(call, pointer.index);
        use_of(pointer) == contract::Use::reads ? detour.if_watched(address, nullptr) : detour.unless_private(address);
    }
    for (const Pointer& pointer : pointers) {
        detour.call(Entry::pass, {null_pointer_node, gimple_call_arg(call, pointer.index),
                                  size_int(contract::unknown_size), constant(use_of(pointer))});
    }
    detour.rejoin_before();
}

// Even a function of the model's own may hand what `...` takes to vprintf.
void show_extra_pointers(gcall* call) {
    if (!stdarg_p(gimple_call_fntype(call))) return;
    std::vector<Pointer> pointers = pointers_of(call);
    std::erase_if(pointers, [](const Pointer& pointer) { return pointer.declared != nullptr; });
    show_pointers(call, pointers, true);
}

// A structure that is passed or returned by value goes through a local copy.
void copy_aggregates(gcall* call) {
    const auto can_copy = [](tree operand) {
        return !is_gimple_val(operand) && may_be_shared(operand) && !TREE_ADDRESSABLE(TREE_TYPE(operand)) &&
               int_size_in_bytes(TREE_TYPE(operand)) > 0;
    };
    for (unsigned i = 0; i < gimple_call_num_args(call); ++i) {
        tree argument = gimple_call_arg(call, i);
        if (!can_copy(argument)) continue;
        gassign* copy = gimple_build_assign(create_tmp_var(TYPE_MAIN_VARIANT(TREE_TYPE(argument))), argument);
        gimple_stmt_iterator at = gsi_for_stmt(call);
        gsi_insert_before(&at, copy, GSI_SAME_STMT);
        gimple_call_set_arg(call, i, gimple_assign_lhs(copy));
        gimple_call_set_tail(call, false);
        update_stmt(call);
        instrument(copy);
    }
    tree result = gimple_call_lhs(call);
    edge onward = stmt_ends_bb_p(call) ? find_fallthru_edge(gimple_bb(call)->succs) : nullptr;
    if (result == nullptr || !can_copy(result) || (stmt_ends_bb_p(call) && onward == nullptr)) return;
    tree type = TYPE_MAIN_VARIANT(TREE_TYPE(result));
    tree local = is_gimple_reg_type(type) ? make_ssa_name(type) : create_tmp_var(type);
    gassign* copy = gimple_build_assign(result, local);
    gimple_call_set_lhs(call, local);
    gimple_call_set_tail(call, false);
    update_stmt(call);
    gimple_stmt_iterator at = gsi_for_stmt(call);
    onward != nullptr ? static_cast<void>(gsi_insert_on_edge_immediate(onward, copy))
                      : gsi_insert_after(&at, copy, GSI_SAME_STMT);
    instrument(copy);
}

// The vectoriser's gathers and scatters may have whole addresses in their vector of offsets.
void guard_scattered(gcall* call) {
    if (!gimple_call_internal_p(call) && !gimple_call_builtin_p(call, BUILT_IN_MD)) return;
    const std::string_view name =
        gimple_call_internal_p(call) ? internal_fn_name(gimple_call_internal_fn(call)) : plain_name(call);
    const auto has = [&](std::string_view part) { return name.find(part) != std::string_view::npos; };
    const bool writes = has("scatter") || has("SCATTER");
    if (!writes && !has("gather") && !has("GATHER")) return;
    const std::vector<Pointer> pointers = pointers_of(call);
    if (!pointers.empty() && TREE_CODE(gimple_call_arg(call, pointers.front().index)) != INTEGER_CST) return;
    Detour detour(call);
    writes ? detour.unless_private(null_pointer_node) : detour.if_any_watched();
    detour.call(Entry::anywhere, {constant(writes ? contract::Use::writes : contract::Use::reads)});
    detour.rejoin_before();
}

bool touches_memory(gcall* call) {
    if ((gimple_call_flags(call) & (ECF_CONST | ECF_NOVOPS | ECF_RETURNS_TWICE)) != 0) return false;
    if (!gimple_call_internal_p(call)) return true;
    const internal_fn function = gimple_call_internal_fn(call);
    return internal_load_fn_p(function) || internal_store_fn_p(function) ||
           startswith(internal_fn_name(function), "ATOMIC_");
}

bool is_instruction(gcall* call) {
    if (gimple_call_internal_p(call)) return true;
    tree callee = gimple_call_fndecl(call);
    if (callee == nullptr || !fndecl_built_in_p(callee)) return false;
    const char* symbol = IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(callee));
    return (gimple_call_flags(call) & ECF_CONST) != 0 || startswith(symbol, "__builtin_") ||
           startswith(symbol, "__atomic_") || startswith(symbol, "__sync_");
}

void instrument_instruction(gcall* call) {
    check_instruction(call);
    const std::vector<Pointer> pointers = pointers_of(call);
    if (pointers.empty() || !touches_memory(call) || redirect_atomic(call, plain_name(call))) return;
    show_pointers(call, pointers, (gimple_call_flags(call) & ECF_PURE) != 0);
}

void instrument_known(gcall* call, const KnownCall& known) {
    const std::vector<Pointer> pointers = pointers_of(call);
    if (plain_name(call).ends_with("printf") && stdarg_p(gimple_call_fntype(call)) &&
        has_odd_conversion(call, pointers)) {
        KnownCall by_type = known;
        by_type.roles = "?";
        return check_call(call, &by_type);
    }
    if (!known.takes_copies || !redirect_known(call, known, pointers)) check_call(call, &known);
}

}  // namespace

void instrument(gcall* call) {
    if ((gimple_call_flags(call) & ECF_RETURNS_TWICE) == 0) copy_aggregates(call);
    guard_scattered(call);
    if (is_entry(gimple_call_fndecl(call))) return;
    if (is_instrumented_here(call)) return show_extra_pointers(call);
    use_buffered_print(call);
    if (const KnownCall* known = known_call(call); known != nullptr) return instrument_known(call, *known);
    if (is_instruction(call)) return instrument_instruction(call);
    if (use_own_node_function(call)) return;
    if ((gimple_call_flags(call) & ECF_RETURNS_TWICE) == 0) show_extra_pointers(call);
    check_call(call, nullptr);
}

}  // namespace tidemark::plugin
