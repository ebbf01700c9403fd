// Calls, whose callee may not be instrumented. What a well-known function touches is sent to copies. For any other, the
// kernel is shown each pointer.
#include "plugin/detour.h"
#include "plugin/instrument.h"

namespace tidemark::plugin {
namespace {

using namespace std::string_view_literals;

enum class Role : char { reads = 'r', text = 's', writes = 'w', modifies = 'm', none = '-' };

struct Known {
    std::string_view names;
    std::string_view roles;  // of its pointers, but for a FILE*. The last repeats.
    int size = -1;           // which argument limits what it touches
};

constexpr std::array<Known, 14> known_functions{{
    {" memcpy memmove mempcpy memset ", "wr", 2},
    {" memcmp memcmp_eq bcmp memchr memrchr ", "r", 2},
    {" strlen strcmp strcmp_eq strcasecmp strcoll strchr strrchr strchrnul strstr strcasestr strpbrk strspn strcspn "
     "strdup atoi atol atoll atof puts fputs fputs_unlocked printf fprintf ",
     "s"},
    {" strncmp strncmp_eq strncasecmp ", "s", 2},
    {" strnlen strndup ", "s", 1},
    {" strncpy stpncpy ", "ws", 2},
    {" strcpy stpcpy strcat sprintf ", "ms"},
    {" snprintf ", "ms", 1},
    {" bzero ", "w", 1},
    {" ScheduleNewEvent _ZN8tidemark6detail4sendEmdjPKvj ", "r", 4},
    {" _ZSt16__ostream_insertIcSt11char_traitsIcEERSt13basic_ostreamIT_T0_ES6_PKS3_l ", "-r", 2},
    {" _ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_PKc ", "-s"},
    // The kernel has its own versions of these.
    {" free realloc reallocarray malloc_usable_size rs_free rs_realloc SetState pthread_once ", "-"},
    {" prefetch va_start va_end va_copy stack_restore object_size assume_aligned assert_fail ", "-"},
}};

constexpr std::array harmless_prefixes = {"cxa_"sv,       "_Unwind_"sv,  "_Zdl"sv,      "_Zda"sv,
                                          "asan_"sv,      "ubsan_"sv,    "gcov"sv,      "tsan_read"sv,
                                          "tsan_write"sv, "tsan_func"sv, "tsan_vptr"sv, "eh_"sv};

// Without what the compiler and the fortified headers add.
std::string_view plain_name(gcall* call) {
    tree callee = gimple_call_fndecl(call);
    if (callee == nullptr) return {};
    std::string_view name =
        IDENTIFIER_POINTER(fndecl_built_in_p(callee) ? DECL_NAME(callee) : DECL_ASSEMBLER_NAME(callee));
    for (const std::string_view prefix : {"*"sv, "__builtin_"sv, "__"sv}) {
        if (name.starts_with(prefix)) name.remove_prefix(prefix.size());
    }
    if (name.ends_with("_chk")) name.remove_suffix("_chk"sv.size());
    return name;
}

struct Pointer {
    unsigned index;
    tree declared;  // its type in the prototype, or null
};

bool is_file(tree pointer_type) {
    tree name = TYPE_IDENTIFIER(TYPE_MAIN_VARIANT(TREE_TYPE(pointer_type)));
    return name != nullptr && id_equal(name, "_IO_FILE");
}

std::vector<Pointer> pointers_of(gcall* call) {
    std::vector<Pointer> pointers;
    tree parameter = gimple_call_internal_p(call) ? nullptr : TYPE_ARG_TYPES(gimple_call_fntype(call));
    for (unsigned i = 0; i < gimple_call_num_args(call); ++i) {
        tree declared = parameter != nullptr ? TREE_VALUE(parameter) : nullptr;
        if (parameter != nullptr) parameter = TREE_CHAIN(parameter);
        tree type = TREE_TYPE(gimple_call_arg(call, i));
        if (!POINTER_TYPE_P(type)) continue;
        if (declared != nullptr && !POINTER_TYPE_P(declared)) declared = nullptr;
        const bool is_builtins_file = declared != nullptr && declared == fileptr_type_node && declared != ptr_type_node;
        if (is_builtins_file || is_file(declared != nullptr ? declared : type)) continue;
        if (!FUNC_OR_METHOD_TYPE_P(TREE_TYPE(declared != nullptr ? declared : type))) pointers.push_back({i, declared});
    }
    return pointers;
}

// Whether a format takes a pointer for anything but a string of bytes.
bool has_odd_conversion(gcall* call, const std::vector<Pointer>& pointers) {
    const auto last = std::find_if(pointers.rbegin(), pointers.rend(), [](Pointer p) { return p.declared != nullptr; });
    const char* text = last == pointers.rend() ? nullptr : c_getstr(gimple_call_arg(call, last->index));
    while (text != nullptr && (text = strchr(text, '%')) != nullptr) {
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
        return one.role == Role::none || !may_point_to_shared(gimple_call_arg(call, one.index));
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

bool redirect_known(gcall* call, std::string_view name, const std::vector<Pointer>& pointers) {
    const std::string word = ' ' + std::string(name) + ' ';
    const auto* known = std::find_if(known_functions.begin(), known_functions.end(),
                                     [&](const Known& one) { return one.names.find(word) != std::string_view::npos; });
    if (known == known_functions.end() || known->size >= static_cast<int>(gimple_call_num_args(call))) return false;
    if (name.ends_with("printf") && has_odd_conversion(call, pointers)) return false;
    std::vector<Redirect> redirects;
    for (const Pointer& pointer : pointers) {
        const auto role = static_cast<Role>(known->roles[std::min(redirects.size(), known->roles.size() - 1)]);
        const bool limited = known->size >= 0 && !(role == Role::text && name == "snprintf");
        redirects.push_back(
            {pointer.index, role,
             limited ? gimple_call_arg(call, static_cast<unsigned>(known->size)) : size_int(contract::unknown_size)});
    }
    return redirect(call, redirects, name.starts_with("mem") || name.starts_with("st"));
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
    return node != nullptr && node->definition && !DECL_EXTERNAL(callee);
}

// A reference, or `this`, is to one object. Any other pointer may be into an array.
tree extent_of(gcall* call, const Pointer& pointer) {
    const bool single =
        pointer.declared != nullptr && (TREE_CODE(pointer.declared) == REFERENCE_TYPE ||
                                        (pointer.index == 0 && TREE_CODE(gimple_call_fntype(call)) == METHOD_TYPE));
    tree size = single ? TYPE_SIZE_UNIT(TREE_TYPE(pointer.declared)) : nullptr;
    return size != nullptr && tree_fits_uhwi_p(size) ? size : size_int(contract::unknown_size);
}

contract::Use use_of(gcall* call, const Pointer& pointer) {
    const std::string_view name = plain_name(call);
    if (name.starts_with("_ZSt18_Rb_tree_increment") || name.starts_with("_ZSt18_Rb_tree_decrement"))
        return contract::Use::walks_tree;
    const bool only_reads = (gimple_call_flags(call) & ECF_PURE) != 0 ||
                            (pointer.declared != nullptr && TYPE_READONLY(TREE_TYPE(pointer.declared)));
    return only_reads ? contract::Use::reads : contract::Use::writes;
}

tree callee_of(gcall* call) {
    if (gimple_call_internal_p(call) || gimple_call_builtin_p(call)) return null_pointer_node;
    tree callee = gimple_call_fn(call);
    return TREE_CODE(callee) == OBJ_TYPE_REF ? OBJ_TYPE_REF_EXPR(callee) : callee;
}

void show_pointers(gcall* call, std::vector<Pointer> pointers) {
    std::erase_if(pointers, [&](Pointer one) { return !may_point_to_shared(gimple_call_arg(call, one.index)); });
    const bool variadic = !gimple_call_internal_p(call) && stdarg_p(gimple_call_fntype(call));
    const bool here = is_instrumented_here(call);
    // Even a function of the model's own may hand what `...` takes to vprintf.
    const auto is_extra = [&](const Pointer& pointer) { return variadic && pointer.declared == nullptr; };
    if (here) std::erase_if(pointers, [&](const Pointer& pointer) { return !is_extra(pointer); });
    if (pointers.empty()) return;

    Detour detour(call);
    for (const Pointer& pointer : pointers) {
        tree address = gimple_call_arg(call, pointer.index);
        here || use_of(call, pointer) != contract::Use::writes ? detour.if_watched(address, nullptr)
                                                               : detour.unless_private(address);
    }
    for (const Pointer& pointer : pointers) {
        tree address = gimple_call_arg(call, pointer.index);
        tree size = extent_of(call, pointer);
        if (is_extra(pointer))
            detour.call(Entry::pass, {null_pointer_node, address, size, constant(contract::Use::reads)});
        if (!here) detour.call(Entry::pass, {callee_of(call), address, size, constant(use_of(call, pointer))});
    }
    detour.call(Entry::written, {null_pointer_node});
    detour.rejoin_before();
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

}  // namespace

void instrument(gcall* call) {
    if ((gimple_call_flags(call) & ECF_RETURNS_TWICE) == 0) copy_aggregates(call);
    guard_scattered(call);
    const std::vector<Pointer> pointers = pointers_of(call);
    if (pointers.empty() || !touches_memory(call)) return;
    if (!is_instrumented_here(call)) {
        const std::string_view name = plain_name(call);
        const auto begins_name = [&](std::string_view prefix) { return name.starts_with(prefix); };
        if (is_entry(gimple_call_fndecl(call)) ||
            std::any_of(harmless_prefixes.begin(), harmless_prefixes.end(), begins_name))
            return;
        if (!name.empty() && (redirect_known(call, name, pointers) || redirect_atomic(call, name))) return;
    }
    show_pointers(call, pointers);
}

}  // namespace tidemark::plugin
