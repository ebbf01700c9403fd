#include "plugin/detour.h"

#include "plugin/node_functions.h"

namespace tidemark::plugin {
namespace {

// The declarations are those of each Entry, of two variables, and of the node functions.
constexpr std::size_t windows_index = static_cast<std::size_t>(Entry::returned) + 1;
constexpr std::size_t callees_index = windows_index + 1;
constexpr std::size_t first_node_function = callees_index + 1;
std::array<tree, first_node_function + node_functions.size()> declarations{};

tree declare(const char* name, tree type) {
    tree function = build_fn_decl((std::string("tidemark_shared_") + name).c_str(), type);
    DECL_VISIBILITY_SPECIFIED(function) = 1;
    return function;
}

tree declare_words(const char* name, std::size_t count) {
    tree variable =
        build_decl(BUILTINS_LOCATION, VAR_DECL, get_identifier(name), build_array_type_nelts(size_type_node, count));
    TREE_PUBLIC(variable) = DECL_EXTERNAL(variable) = DECL_ARTIFICIAL(variable) = DECL_IGNORED_P(variable) = 1;
    return variable;
}

void declare_all() {
    tree pointer = ptr_type_node;
    tree size = size_type_node;
    tree choice = unsigned_type_node;
    const auto type = [](auto... types) { return build_function_type_list(types..., NULL_TREE); };

    declarations = {
        declare("read", type(pointer, pointer, size)),
        declare("read_text", type(pointer, pointer, size)),
        declare("write", type(pointer, pointer, size, choice)),
        declare("written", type(pointer, pointer)),
        declare("update", type(void_type_node, pointer, size, choice, uint64_type_node)),
        declare("drop_reference", type(pointer, pointer)),
        declare("pass", type(void_type_node, pointer, pointer, size, choice)),
        declare("thread_local", type(void_type_node, pointer, size, pointer)),
        declare("anywhere", type(void_type_node, choice)),
        declare("call", build_varargs_function_type_list(pointer, pointer, pointer, pointer, pointer, NULL_TREE)),
        declare("returned", type(void_type_node, pointer)),
        declare_words("tidemark_shared_windows", sizeof(contract::Windows) / sizeof(std::uintptr_t)),
        declare_words("tidemark_shared_callees", contract::cached_callees)};
    for (std::size_t i = 0; i < node_functions.size(); ++i)  // Each call keeps its own type.
        declarations.at(first_node_function + i) = declare(node_functions.at(i).name, type(void_type_node));
}

tree declaration(std::size_t index) {
    if (declarations.front() == nullptr) declare_all();
    return declarations.at(index);
}

// The executable defines it. GCC forgets that it is thread-local whenever it clears away unused symbols.
tree element_of(std::size_t variable, tree index) {
    set_decl_tls_model(declaration(variable), flag_shlib != 0 ? TLS_MODEL_INITIAL_EXEC : TLS_MODEL_LOCAL_EXEC);
    return build4(ARRAY_REF, size_type_node, declaration(variable), index, nullptr, nullptr);
}

template <class... Parts>
tree computed(gimple_seq& code, tree type, Parts... parts) {
    tree result = make_ssa_name(type);
    gimple_seq_add_stmt(&code, gimple_build_assign(result, parts...));
    return result;
}

gimple_seq ending_in(gimple_seq code, tree_code comparison, tree left, tree right) {
    gimple_seq_add_stmt(&code, gimple_build_cond(comparison, left, right, nullptr, nullptr));
    return code;
}

basic_block new_block_after(basic_block other) {
    basic_block block = create_empty_bb(other);
    block->count = profile_count::zero();
    if (current_loops != nullptr) add_bb_to_loop(block, other->loop_father);
    return block;
}

void connect(basic_block from, basic_block to, int flags, profile_probability probability) {
    make_edge(from, to, flags)->probability = probability;
}

}  // namespace

void register_roots(const char* plugin) {
    static const std::array<ggc_root_tab, 2> roots{
        {{declarations.data(), declarations.size(), sizeof(tree), gt_ggc_mx_tree_node, gt_pch_nx_tree_node}}};
    register_callback(plugin, PLUGIN_REGISTER_GGC_ROOTS, nullptr, const_cast<ggc_root_tab*>(roots.data()));
}

bool may_be_shared(tree reference) {
    tree base = get_base_address(reference);
    if (base == nullptr) return true;
    if (TREE_CODE(base) == MEM_REF || TREE_CODE(base) == TARGET_MEM_REF) {
        tree pointer = TREE_OPERAND(base, 0);
        return TREE_CODE(pointer) == INTEGER_CST || may_point_to_shared(pointer);  // An index may be the address.
    }
    if (!VAR_P(base) || !is_global_var(base)) return false;
    if (DECL_HARD_REGISTER(base) || TREE_READONLY(base)) return false;
    if (DECL_THREAD_LOCAL_P(base)) {  // Tidemark's own, such as its std::cout, are meant to differ between threads.
        const char* symbol = IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(base));
        return !startswith(symbol, "tidemark_") && !startswith(symbol, "*tidemark_");
    }
    return DECL_NAME(base) == nullptr || !startswith(IDENTIFIER_POINTER(DECL_NAME(base)), "__gcov");
}

bool may_point_to_shared(tree pointer) {
    if (TREE_CODE(pointer) == ADDR_EXPR) return may_be_shared(TREE_OPERAND(pointer, 0));
    return TREE_CODE(pointer) == SSA_NAME && ptr_deref_may_alias_global_p(pointer, false);
}

tree value_before(gimple* statement, tree expression) {
    gimple_stmt_iterator at = gsi_for_stmt(statement);
    return force_gimple_operand_gsi(&at, unshare_expr(expression), true, nullptr, true, GSI_SAME_STMT);
}

bool is_entry(tree function) {
    return function != nullptr && startswith(IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(function)), "tidemark_shared_");
}

gcall* build_call(Entry entry, const vec<tree>& arguments) {
    return gimple_build_call_vec(declaration(static_cast<std::size_t>(entry)), arguments);
}

tree node_function(std::size_t index) { return declaration(first_node_function + index); }

tree string_literal(std::string_view text) {
    return build_string_literal(static_cast<unsigned>(text.size() + 1), std::string(text).c_str());
}

tree Detour::window_word(Test& code, std::size_t offset) const {
    tree element = element_of(windows_index, size_int(offset / sizeof(std::uintptr_t)));
    TREE_THIS_VOLATILE(element) = early_;
    return computed(code, size_type_node, element);
}

// LT_EXPR asks whether the address is in the window at this offset of contract::Windows, and GE_EXPR whether it is not.
Detour::Test Detour::window_test(tree address, tree_code comparison, std::size_t window) const {
    Test code = nullptr;
    tree number = computed(code, size_type_node, NOP_EXPR, unshare_expr(address));
    tree begin = window_word(code, window + offsetof(contract::Window, begin));
    tree distance = computed(code, size_type_node, MINUS_EXPR, number, begin);
    tree size = window_word(code, window + offsetof(contract::Window, size));
    return ending_in(code, comparison, distance, size);
}

Detour::Test Detour::any_watched_test() const {
    Test code = nullptr;
    tree size = window_word(code, offsetof(contract::Windows, watched) + offsetof(contract::Window, size));
    return ending_in(code, NE_EXPR, size, build_zero_cst(size_type_node));
}

Detour::Test Detour::load_filter_test(tree address, std::size_t words) const {
    constexpr std::size_t load_filter = offsetof(contract::Windows, load_filter);
    Test code = nullptr;
    tree number = computed(code, size_type_node, NOP_EXPR, unshare_expr(address));
    tree word = computed(code, size_type_node, RSHIFT_EXPR, number, build_int_cst(integer_type_node, 3));
    tree mask = window_word(code, load_filter + offsetof(contract::LoadFilter, mask));
    tree index = computed(code, size_type_node, BIT_AND_EXPR, word, mask);
    tree table = window_word(code, load_filter + offsetof(contract::LoadFilter, clear_words));
    tree pointer_type = build_pointer_type(unsigned_char_type_node);
    tree entry = computed(code, pointer_type, NOP_EXPR, computed(code, size_type_node, PLUS_EXPR, table, index));
    tree clear = computed(code, unsigned_char_type_node, build_simple_mem_ref(entry));
    return ending_in(code, LT_EXPR, clear, build_int_cstu(unsigned_char_type_node, words));
}

void Detour::if_watched(tree address, tree size, unsigned alignment) {
    Test not_own = window_test(address, GE_EXPR, offsetof(contract::Windows, own));
    if (size == nullptr || !tree_fits_uhwi_p(size) || tree_to_uhwi(size) > contract::short_access)
        return take_if_all(
            {any_watched_test(), not_own, window_test(address, GE_EXPR, offsetof(contract::Windows, stack))});
    const std::size_t words = CEIL(tree_to_uhwi(size) + 8 - std::min(alignment, 8U), 8);
    take_if_all({window_test(address, LT_EXPR, offsetof(contract::Windows, watched)), not_own,
                 load_filter_test(address, words)});
}

void Detour::if_any_byte_watched(tree address, std::size_t size) {
    take_if_all({window_test(address, LT_EXPR, offsetof(contract::Windows, watched)),
                 load_filter_test(address, CEIL(size + 7, 8))});
}

void Detour::if_any_watched() { take_if_all({any_watched_test()}); }

void Detour::unless_private(tree address) {
    take_if_all({window_test(address, GE_EXPR, offsetof(contract::Windows, own)),
                 window_test(address, GE_EXPR, offsetof(contract::Windows, stack))});
}

void Detour::unless_private_or_harmless(tree address, tree value) {
    constexpr std::size_t harmless = offsetof(contract::Windows, harmless);
    Test not_harmless = nullptr;
    if (value != nullptr && int_size_in_bytes(TREE_TYPE(value)) == sizeof(std::uintptr_t)) {
        const tree_code conversion = SCALAR_FLOAT_TYPE_P(TREE_TYPE(value)) ? VIEW_CONVERT_EXPR : NOP_EXPR;
        tree word = force_gimple_operand(fold_build1(conversion, size_type_node, unshare_expr(value)), &not_harmless,
                                         true, nullptr);
        gimple_seq_add_seq(&not_harmless, window_test(word, GE_EXPR, harmless));
    } else {
        tree size = window_word(not_harmless, harmless + offsetof(contract::Window, size));
        not_harmless = ending_in(not_harmless, EQ_EXPR, size, build_zero_cst(size_type_node));
    }
    take_if_all({window_test(address, GE_EXPR, offsetof(contract::Windows, own)),
                 window_test(address, GE_EXPR, offsetof(contract::Windows, stack)), not_harmless});
}

void Detour::if_near_watched(tree address) {
    take_if_all({window_test(address, LT_EXPR, offsetof(contract::Windows, watched))});
}

void Detour::unless_own(tree address) {
    take_if_all({window_test(address, GE_EXPR, offsetof(contract::Windows, own))});
}

void Detour::if_different(tree first, tree second) { take_if_all({ending_in(nullptr, NE_EXPR, first, second)}); }

void Detour::unless_cached(tree callee) {
    Test code = nullptr;
    tree number = computed(code, size_type_node, NOP_EXPR, unshare_expr(callee));
    tree shift = build_int_cst(integer_type_node, contract::callee_shift);
    tree shifted = computed(code, size_type_node, RSHIFT_EXPR, number, shift);
    tree mask = build_int_cstu(size_type_node, contract::cached_callees - 1);
    tree index = computed(code, size_type_node, BIT_AND_EXPR, shifted, mask);
    tree cached = computed(code, size_type_node, element_of(callees_index, index));
    take_if_all({ending_in(code, NE_EXPR, cached, number)});
}

// Only the first test lies on the usual path.
void Detour::take_if_all(std::initializer_list<Test> tests) {
    Test first = *tests.begin();
    gimple* condition = gimple_seq_last_stmt(first);
    gimple_seq_set_location(first, gimple_location(statement_));
    gimple_stmt_iterator at = gsi_for_stmt(statement_);
    gsi_insert_seq_before(&at, first, GSI_SAME_STMT);
    profile_probability onward = profile_probability::very_unlikely();
    edge usual = split_block(gimple_bb(statement_), condition);
    usual->flags = EDGE_FALSE_VALUE;
    usual->probability = onward.invert();

    basic_block last = usual->src;
    for (Test test : std::span(tests).subspan(1)) {
        basic_block further = new_block_after(usual->dest);
        further->count = last->count.apply_probability(onward);
        at = gsi_last_bb(further);
        gsi_insert_seq_after(&at, test, GSI_NEW_STMT);
        connect(std::exchange(last, further), further, EDGE_TRUE_VALUE, onward);
        onward = profile_probability::even();
        connect(further, usual->dest, EDGE_FALSE_VALUE, onward);
    }
    if (block_ == nullptr) block_ = new_block_after(usual->dest);
    block_->count += last->count.apply_probability(onward);
    connect(last, block_, EDGE_TRUE_VALUE, onward);
}

tree Detour::call(Entry entry, const std::vector<tree>& arguments) {
    tree function = declaration(static_cast<std::size_t>(entry));
    auto_vec<tree> values;
    tree parameter = TYPE_ARG_TYPES(TREE_TYPE(function));
    for (tree argument : arguments) {
        values.safe_push(value(parameter != nullptr ? fold_convert(TREE_VALUE(parameter), argument) : argument));
        if (parameter != nullptr) parameter = TREE_CHAIN(parameter);
    }
    gcall* made = build_call(entry, values);
    if (!VOID_TYPE_P(TREE_TYPE(TREE_TYPE(function)))) gimple_call_set_lhs(made, make_ssa_name(ptr_type_node, made));
    add(made);
    return gimple_call_lhs(made);
}

tree Detour::value(tree expression) {
    gimple_stmt_iterator at = gsi_last_bb(block_);
    return force_gimple_operand_gsi(&at, unshare_expr(expression), true, nullptr, false, GSI_CONTINUE_LINKING);
}

void Detour::add(gimple* statement) {
    gimple_set_location(statement, gimple_location(statement_));
    gimple_stmt_iterator at = gsi_last_bb(block_);
    gsi_insert_after(&at, statement, GSI_NEW_STMT);
}

void Detour::rejoin_before() { back_ = make_single_succ_edge(block_, gimple_bb(statement_), EDGE_FALLTHRU); }

void Detour::rejoin_after() {
    back_ = make_single_succ_edge(block_, split_block(gimple_bb(statement_), statement_)->dest, EDGE_FALLTHRU);
}

void Detour::leave_function() {
    add(gimple_build_return(nullptr));
    make_single_succ_edge(block_, EXIT_BLOCK_PTR_FOR_FN(cfun), 0);
}

void Detour::merge(tree result, tree usual, tree on_detour) const {
    gphi* choice = create_phi_node(result, back_->dest);
    for (edge way : back_->dest->preds)
        add_phi_arg(choice, unshare_expr(way == back_ ? on_detour : usual), way, UNKNOWN_LOCATION);
}

}  // namespace tidemark::plugin
