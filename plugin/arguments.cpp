#include "plugin/arguments.h"

#include "plugin/detour.h"
#include "plugin/instrument.h"
#include "plugin/known_calls.h"
#include "plugin/library_classes.h"

namespace tidemark::plugin {
namespace {

using contract::Argument;

std::string_view name_of(tree type) {
    tree name = TYPE_IDENTIFIER(TYPE_MAIN_VARIANT(type));
    return name != nullptr ? IDENTIFIER_POINTER(name) : "";
}

bool is_in_namespace(tree type, const char* wanted) {
    for (tree scope = TYPE_CONTEXT(TYPE_MAIN_VARIANT(type)); scope != nullptr;
         scope = TYPE_P(scope) ? TYPE_CONTEXT(scope) : DECL_CONTEXT(scope)) {
        if (TREE_CODE(scope) == NAMESPACE_DECL && DECL_NAME(scope) != nullptr && id_equal(DECL_NAME(scope), wanted))
            return true;
    }
    return false;
}

bool is_file(tree pointer_type) {
    return (pointer_type == fileptr_type_node && pointer_type != ptr_type_node) ||
           name_of(TREE_TYPE(pointer_type)) == "_IO_FILE";
}

bool may_hold_pointers(tree type) {
    if (POINTER_TYPE_P(type) || !COMPLETE_TYPE_P(type)) return true;
    if (TREE_CODE(type) == ARRAY_TYPE) return may_hold_pointers(TREE_TYPE(type));
    if (!RECORD_OR_UNION_TYPE_P(type)) return false;
    for (tree field = TYPE_FIELDS(type); field != nullptr; field = DECL_CHAIN(field)) {
        if (TREE_CODE(field) != FIELD_DECL) continue;
        tree part = TREE_TYPE(field);
        // An array of bytes may be the storage of any object, and a word may be an address.
        const bool is_storage = TREE_CODE(part) == ARRAY_TYPE && int_size_in_bytes(TREE_TYPE(part)) == 1;
        const bool is_word = INTEGRAL_TYPE_P(part) && TYPE_PRECISION(part) == POINTER_SIZE && TYPE_UNSIGNED(part);
        if (is_storage || is_word || may_hold_pointers(part)) return true;
    }
    return false;
}

std::optional<Argument> library_class(tree type) {
    if (!RECORD_OR_UNION_TYPE_P(type)) return std::nullopt;
    for (const LibraryClass& one : library_classes) {
        if (is_in_namespace(type, one.space) && matches(one.names, name_of(type)))
            return TYPE_READONLY(type) ? one.read : one.changed;
    }
    return std::nullopt;
}

Argument kind_of_pointee(tree type) {
    if (const std::optional<Argument> kind = library_class(type)) return *kind;
    if (may_hold_pointers(type)) return TYPE_READONLY(type) ? Argument::reads_through : Argument::writes_through;
    return TYPE_READONLY(type) ? Argument::reads : Argument::writes;
}

// A constructor finds nothing there, and a stream's buffer may be gone before the stream.
Argument kind_of_this(tree callee, Argument kind) {
    if (DECL_CXX_CONSTRUCTOR_P(callee)) return Argument::writes;
    if (!DECL_CXX_DESTRUCTOR_P(callee)) return kind;
    return kind == Argument::ios ? Argument::ios_itself : kind == Argument::stream ? Argument::stream_itself : kind;
}

tree unknown_size() { return size_int(contract::unknown_size); }

// What is left of a variable from this address on.
tree rest_of_variable(tree address) {
    if (TREE_CODE(address) != ADDR_EXPR) return nullptr;
    poly_int64 offset = 0;
    tree base = get_addr_base_and_unit_offset(TREE_OPERAND(address, 0), &offset);
    if (base == nullptr || !DECL_P(base) || !tree_fits_shwi_p(DECL_SIZE_UNIT(base))) return nullptr;
    return size_int(std::max<HOST_WIDE_INT>(tree_to_shwi(DECL_SIZE_UNIT(base)) - offset.to_constant(), 0));
}

// A reference, or `this`, is to one object, though a polymorphic one may be larger than its type. Any other pointer
// may be into an array.
tree extent_of(tree address, tree type, bool is_this) {
    tree pointee = TREE_TYPE(type);
    const bool polymorphic = TREE_CODE(pointee) == RECORD_TYPE && TYPE_BINFO(pointee) != nullptr &&
                             BINFO_VTABLE(TYPE_BINFO(pointee)) != nullptr;
    const bool single = (is_this || TREE_CODE(type) == REFERENCE_TYPE) && !polymorphic;
    if (single && int_size_in_bytes(pointee) > 0) return TYPE_SIZE_UNIT(pointee);
    tree rest = rest_of_variable(address);
    return rest != nullptr ? rest : unknown_size();
}

// Visits each argument's index and its type in the prototype, which may be null.
template <class Visit>
void for_each_argument(gcall* call, Visit&& visit) {
    tree parameter = gimple_call_internal_p(call) ? nullptr : TYPE_ARG_TYPES(gimple_call_fntype(call));
    for (unsigned index = 0; index < gimple_call_num_args(call); ++index) {
        visit(index, parameter != nullptr ? TREE_VALUE(parameter) : nullptr);
        if (parameter != nullptr) parameter = TREE_CHAIN(parameter);
    }
}

tree pointer_type_of(tree argument, tree declared) {
    return declared != nullptr && POINTER_TYPE_P(declared) ? declared : TREE_TYPE(argument);
}

std::optional<Described> describe_value(tree argument, bool is_known) {
    tree type = TREE_TYPE(argument);
    if (!is_known && TREE_CODE(argument) == SSA_NAME && INTEGRAL_TYPE_P(type) && TYPE_PRECISION(type) == POINTER_SIZE)
        return Described{Argument::number, argument, size_int(0)};
    if (!AGGREGATE_TYPE_P(type) || !may_hold_pointers(type)) return std::nullopt;
    if (int_size_in_bytes(type) < 0 || TREE_ADDRESSABLE(type))
        return Described{Argument::too_many, null_pointer_node, size_int(0)};
    return Described{library_class(type).value_or(Argument::value), argument, TYPE_SIZE_UNIT(type)};
}

Described describe_pointer(gcall* call, const Pointer& pointer, const KnownCall* known, std::size_t number) {
    tree address = gimple_call_arg(call, pointer.index);
    tree type = pointer_type_of(address, pointer.declared);
    const bool is_this = pointer.index == 0 && TREE_CODE(gimple_call_fntype(call)) == METHOD_TYPE;
    Described described{known != nullptr ? known->role(number) : KnownCall::by_type, address,
                        extent_of(address, type, is_this)};
    if (described.kind != KnownCall::by_type) {
        if (tree size = size_argument(call, *known); size != nullptr) described.size = size;
        return described;
    }
    described.kind = kind_of_pointee(TREE_TYPE(type));
    // The optimiser drops conversions between pointers, so only a prototype can be believed.
    if (pointer.declared == nullptr) described.kind = known != nullptr ? Argument::modifies : Argument::writes_through;
    if (tree callee = gimple_call_fndecl(call); is_this && callee != nullptr && known != nullptr)
        described.kind = kind_of_this(callee, described.kind);
    return described;
}

// A model may have its own function of a name that is short, and it may have state.
bool is_the_known_one(tree callee, std::string_view symbol) {
    if (plain_name(symbol).find("gamma") != std::string_view::npos &&
        symtab_node::get_for_asmname(get_identifier("signgam")) != nullptr)
        return false;
    return fndecl_built_in_p(callee) || DECL_IN_SYSTEM_HEADER(callee) || symbol.starts_with('_') ||
           matches("@(ScheduleNewEvent|SetState|RootsimStop|rs_*)", symbol);
}

}  // namespace

std::string_view symbol_of(gcall* call) {
    tree callee = gimple_call_fndecl(call);
    if (callee == nullptr) return {};
    const char* name = IDENTIFIER_POINTER(fndecl_built_in_p(callee) ? DECL_NAME(callee) : DECL_ASSEMBLER_NAME(callee));
    return *name == '*' ? name + 1 : name;
}

const KnownCall* known_call(gcall* call) {
    static std::map<std::string, const KnownCall*, std::less<>> found;
    const std::string_view symbol = symbol_of(call);
    if (symbol.empty()) return nullptr;
    auto row = found.find(symbol);
    if (row == found.end()) row = found.emplace(symbol, find_known_call(symbol)).first;
    const KnownCall* known = row->second;
    return known != nullptr && is_the_known_one(gimple_call_fndecl(call), symbol) ? known : nullptr;
}

tree size_argument(gcall* call, const KnownCall& known) {
    if (known.size < 0 || known.size >= static_cast<int>(gimple_call_num_args(call))) return nullptr;
    tree size = gimple_call_arg(call, static_cast<unsigned>(known.size));
    return INTEGRAL_TYPE_P(TREE_TYPE(size)) ? size : nullptr;
}

std::vector<Pointer> pointers_of(gcall* call) {
    std::vector<Pointer> pointers;
    for_each_argument(call, [&](unsigned index, tree declared) {
        tree argument = gimple_call_arg(call, index);
        if (!POINTER_TYPE_P(TREE_TYPE(argument))) return;
        tree type = pointer_type_of(argument, declared);
        if (!is_file(type) && !FUNC_OR_METHOD_TYPE_P(TREE_TYPE(type)))
            pointers.push_back({index, type == declared ? declared : nullptr});
    });
    return pointers;
}

std::vector<Described> describe_arguments(gcall* call, const KnownCall* known) {
    std::vector<Described> all;
    if (known != nullptr && known->roles == "-") return all;
    const std::vector<Pointer> pointers = pointers_of(call);
    std::size_t next = 0;
    for_each_argument(call, [&](unsigned index, tree declared) {
        tree argument = gimple_call_arg(call, index);
        if (next < pointers.size() && pointers[next].index == index) {
            all.push_back(describe_pointer(call, pointers[next], known, next));
            ++next;
        } else if (!POINTER_TYPE_P(TREE_TYPE(argument))) {
            if (const std::optional<Described> value = describe_value(argument, known != nullptr))
                all.push_back(*value);
        } else if (!is_file(pointer_type_of(argument, declared))) {
            all.push_back({Argument::function, argument, size_int(0)});
        } else if (known == nullptr) {
            all.push_back({Argument::file, argument, size_int(0)});
        }
    });
    if (tree result = gimple_call_lhs(call); result != nullptr && !is_gimple_val(result) && may_be_shared(result))
        all.push_back({Argument::writes, address_of(result), size_int(int_size_in_bytes(TREE_TYPE(result)))});
    // Any other callee may yet prove to be in the table, whose roles go by position.
    std::erase_if(all, [&](const Described& one) {
        return known != nullptr && one.kind != Argument::too_many &&
               (one.kind == Argument::ignored || integer_zerop(one.operand));
    });
    if (known != nullptr && known->reads_environment)
        all.push_back({Argument::environment, null_pointer_node, size_int(0)});
    if (all.size() > contract::most_arguments) {
        all.resize(contract::most_arguments);
        all.back() = {Argument::too_many, null_pointer_node, size_int(0)};
    }
    return all;
}

std::optional<Described> describe_operand(tree operand) {
    if (!is_gimple_val(operand)) return std::nullopt;
    if (!POINTER_TYPE_P(TREE_TYPE(operand))) return describe_value(operand, false);
    return Described{Argument::writes_through, operand, extent_of(operand, TREE_TYPE(operand), false)};
}

}  // namespace tidemark::plugin
