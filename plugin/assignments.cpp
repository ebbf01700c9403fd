// Loads, stores and updates.
#include "plugin/detour.h"
#include "plugin/instrument.h"

namespace tidemark::plugin {
namespace {

// As a base class does whose last bytes hold members of the derived class.
bool lends_padding(tree field) {
    return DECL_SIZE(field) != nullptr && !tree_int_cst_equal(DECL_SIZE(field), TYPE_SIZE(TREE_TYPE(field)));
}

// The bytes that a reference touches.
class Place {
public:
    explicit Place(tree reference) : reference_(reference), whole_(reference) {
        if (TREE_CODE(reference) == BIT_FIELD_REF) {
            cover(TREE_OPERAND(reference, 2), TREE_OPERAND(reference, 1));
        } else if (TREE_CODE(reference) == COMPONENT_REF && DECL_BIT_FIELD_TYPE(TREE_OPERAND(reference, 1))) {
            tree field = TREE_OPERAND(reference, 1);
            if (DECL_BIT_FIELD_REPRESENTATIVE(field) != nullptr) field = DECL_BIT_FIELD_REPRESENTATIVE(field);
            cover(bit_position(field), DECL_SIZE(field));
        } else if (TREE_CODE(reference) == COMPONENT_REF && lends_padding(TREE_OPERAND(reference, 1))) {
            cover(bit_position(TREE_OPERAND(reference, 1)), DECL_SIZE(TREE_OPERAND(reference, 1)));
        } else {
            size_ = TYPE_SIZE_UNIT(TREE_TYPE(reference));
        }
    }

    bool can_move() const {
        return size_ != nullptr && tree_fits_uhwi_p(size_) && !reverse_storage_order_for_component_p(reference_);
    }
    bool is_bits() const { return whole_ != reference_; }
    tree size() const { return size_; }
    unsigned alignment() const { return is_bits() ? 1 : CEIL(get_object_alignment(reference_), BITS_PER_UNIT); }
    tree address() const { return fold_build_pointer_plus_hwi(address_of(whole_), offset_); }

    // The same reference, with those bytes at another address of the same alignment.
    tree at(tree address) const {
        tree any_type = build_pointer_type_for_mode(char_type_node, ptr_mode, true);
        tree whole = build2(MEM_REF, build_aligned_type(TREE_TYPE(whole_), BITS_PER_UNIT), address,
                            build_int_cst(any_type, -offset_));
        TREE_THIS_VOLATILE(whole) = TREE_THIS_VOLATILE(reference_);
        if (!is_bits()) return whole;
        tree bits = copy_node(reference_);
        TREE_OPERAND(bits, 0) = whole;
        return bits;
    }

private:
    void cover(tree first_bit, tree bits) {
        whole_ = TREE_OPERAND(reference_, 0);
        if (!tree_fits_shwi_p(first_bit) || !tree_fits_shwi_p(bits)) return;
        offset_ = tree_to_shwi(first_bit) / BITS_PER_UNIT;
        size_ = size_int(CEIL(tree_to_shwi(first_bit) + tree_to_shwi(bits), BITS_PER_UNIT) - offset_);
    }

    tree reference_;
    tree whole_;  // what a bit-field, or a field that lends its padding, is part of
    HOST_WIDE_INT offset_ = 0;
    tree size_ = nullptr;
};

std::optional<Place> shared_place(bool is_memory, tree reference) {
    if (!is_memory || !may_be_shared(reference)) return std::nullopt;
    const Place place(reference);
    return place.size() != nullptr && integer_zerop(place.size()) ? std::nullopt : std::optional(place);
}

// For a statement that cannot be sent to a copy: its event runs alone if that matters.
void guard(gimple* statement, const Place& place, contract::Use use) {
    tree address = value_before(statement, place.address());
    Detour detour(statement);
    use == contract::Use::reads ? detour.if_watched(address, nullptr) : detour.unless_private(address);
    detour.call(Entry::pass, {null_pointer_node, address, size_int(contract::unknown_size), constant(use)});
    detour.rejoin_before();
}

void test_load(Detour& detour, const Place& place, tree address, bool is_compact) {
    is_compact&& tree_to_uhwi(place.size()) <= contract::short_access
        ? detour.if_near_watched(address)
        : detour.if_watched(address, place.size(), place.alignment());
}

void test_store(Detour& detour, tree value, tree address, bool is_compact) {
    tree type = TREE_TYPE(value);
    const bool is_scalar = is_gimple_val(value) && int_size_in_bytes(type) <= HOST_WIDE_INT{sizeof(std::uintptr_t)} &&
                           (INTEGRAL_TYPE_P(type) || POINTER_TYPE_P(type) || SCALAR_FLOAT_TYPE_P(type));
    if (is_compact) return detour.unless_own(address);
    is_scalar ? detour.unless_private_or_harmless(address, value) : detour.unless_private(address);
}

tree element_type(tree type) { return VECTOR_TYPE_P(type) ? TREE_TYPE(type) : type; }

std::optional<contract::Operation> operation_for(tree_code code, tree type) {
    using contract::Operation;
    if (TYPE_MODE(type) == TYPE_MODE(float_type_node) || TYPE_MODE(type) == TYPE_MODE(double_type_node)) {
        if (!SCALAR_FLOAT_TYPE_P(type)) return std::nullopt;
        if (code == PLUS_EXPR) return Operation::real_add;
        if (code == MINUS_EXPR) return Operation::real_subtract;
        if (code == MULT_EXPR) return Operation::real_multiply;
    } else if (TREE_CODE(type) == INTEGER_TYPE && type_has_mode_precision_p(type) && TYPE_PRECISION(type) <= 64) {
        if (code == PLUS_EXPR || code == MINUS_EXPR) return Operation::add;
        if (code == BIT_AND_EXPR) return Operation::bit_and;
        if (code == BIT_IOR_EXPR) return Operation::bit_or;
        if (code == BIT_XOR_EXPR) return Operation::bit_xor;
    }
    return std::nullopt;
}

// The statement that makes a value for `store` alone. Conversions that keep the stored bits go into `chain` before it.
gassign* source_of(tree value, gassign* store, std::vector<gimple*>& chain) {
    tree stored = TREE_TYPE(gimple_assign_lhs(store));
    while (TREE_CODE(value) == SSA_NAME && has_single_use(value)) {
        auto* source = dyn_cast<gassign*>(SSA_NAME_DEF_STMT(value));
        if (source == nullptr || gimple_bb(source) != gimple_bb(store)) return nullptr;
        chain.push_back(source);
        if (!gimple_assign_cast_p(source) || gimple_assign_load_p(source)) return source;
        if (!CONVERT_EXPR_CODE_P(gimple_assign_rhs_code(source))) return nullptr;
        value = gimple_assign_rhs1(source);
        tree from = TREE_TYPE(value);
        if (!INTEGRAL_TYPE_P(from) || !INTEGRAL_TYPE_P(stored) || TYPE_PRECISION(from) < TYPE_PRECISION(stored))
            return nullptr;
    }
    return nullptr;
}

bool loads_what_is_stored(gassign* load, gassign* store) {
    tree reference = gimple_assign_lhs(store);
    if (load == nullptr || !gimple_assign_load_p(load) || !operand_equal_p(gimple_assign_rhs1(load), reference, 0))
        return false;
    for (gimple_stmt_iterator at = gsi_for_stmt(load); gsi_stmt(at) != store; gsi_next(&at)) {
        gimple* between = gsi_stmt(at);
        if (is_gimple_call(between) || stmt_may_clobber_ref_p(between, reference)) return false;
    }
    return true;
}

// As the kernel takes it: the bits of a real number, or a whole number to add.
tree operand_bits(tree operand, tree_code code) {
    tree type = TREE_TYPE(operand);
    if (SCALAR_FLOAT_TYPE_P(type))
        return fold_build1(VIEW_CONVERT_EXPR, build_nonstandard_integer_type(TYPE_PRECISION(type), 1), operand);
    tree bits = fold_convert(uint64_type_node, operand);
    return code == MINUS_EXPR ? fold_build1(NEGATE_EXPR, uint64_type_node, bits) : bits;
}

}  // namespace

tree address_of(tree reference) {
    poly_int64 bits;
    poly_int64 first_bit;
    tree offset = nullptr;
    machine_mode mode = VOIDmode;
    int is_unsigned = 0;
    int is_reversed = 0;
    int is_volatile = 0;
    if (TREE_CODE(reference) == WITH_SIZE_EXPR) reference = TREE_OPERAND(reference, 0);
    tree base =
        get_inner_reference(reference, &bits, &first_bit, &offset, &mode, &is_unsigned, &is_reversed, &is_volatile);
    if (DECL_P(base)) TREE_ADDRESSABLE(base) = 1;
    tree address = TREE_CODE(base) == TARGET_MEM_REF ? tree_mem_ref_addr(ptr_type_node, base)
                                                     : fold_convert(ptr_type_node, build_fold_addr_expr(base));
    if (offset != nullptr) address = fold_build_pointer_plus(address, offset);
    return fold_build_pointer_plus(address, size_int(bits_to_bytes_round_down(first_bit)));
}

std::optional<Update> update_ending_in(gimple* statement) {
    auto* store = dyn_cast<gassign*>(statement);
    if (store == nullptr || !gimple_store_p(store) || stmt_ends_bb_p(store)) return std::nullopt;
    const std::optional<Place> place = shared_place(true, gimple_assign_lhs(store));
    if (!place || !place->can_move() || place->is_bits()) return std::nullopt;
    std::vector<gimple*> after;
    gassign* operation = source_of(gimple_assign_rhs1(store), store, after);
    if (operation == nullptr) return std::nullopt;
    const tree_code code = gimple_assign_rhs_code(operation);
    if (!operation_for(code, element_type(TREE_TYPE(gimple_assign_lhs(store))))) return std::nullopt;
    for (unsigned side = 1; side <= (code == MINUS_EXPR ? 1 : 2); ++side) {
        std::vector<gimple*> chain = after;
        if (!loads_what_is_stored(source_of(gimple_op(operation, side), store, chain), store)) continue;
        std::reverse(chain.begin(), chain.end());
        return Update{store, chain, code, gimple_op(operation, 3 - side)};
    }
    return std::nullopt;
}

void gather(const Update& update) {
    for (gimple* link : update.chain) {
        reset_debug_uses(link);
        gimple_stmt_iterator from = gsi_for_stmt(link);
        gimple_stmt_iterator to = gsi_for_stmt(update.store);
        gsi_move_before(&from, &to);
    }
}

void instrument(const Update& update, bool early) {
    tree reference = gimple_assign_lhs(update.store);
    tree address = value_before(update.store, address_of(reference));
    Detour detour(update.store, early);
    detour.unless_private_or_harmless(address, nullptr);
    gather(update);
    tree type = element_type(TREE_TYPE(reference));
    const HOST_WIDE_INT size = int_size_in_bytes(type);
    for (HOST_WIDE_INT offset = 0; offset < int_size_in_bytes(TREE_TYPE(reference)); offset += size) {
        tree operand = update.operand;
        if (VECTOR_TYPE_P(TREE_TYPE(operand)))
            operand = fold_build3(BIT_FIELD_REF, type, operand, TYPE_SIZE(type), bitsize_int(offset * BITS_PER_UNIT));
        detour.call(Entry::update,
                    {fold_build_pointer_plus_hwi(address, offset), size_int(size),
                     constant(*operation_for(update.code, type)), operand_bits(detour.value(operand), update.code)});
    }
    detour.rejoin_after();
}

void instrument(gassign* assignment) {
    if (gimple_clobber_p(assignment)) return;
    tree left = gimple_assign_lhs(assignment);
    tree right = gimple_assign_rhs1(assignment);
    const std::optional<Place> source = shared_place(gimple_assign_load_p(assignment), right);
    const std::optional<Place> target = shared_place(gimple_store_p(assignment), left);
    if (!source && !target) return;
    if (stmt_ends_bb_p(assignment) || (source && !source->can_move()) || (target && !target->can_move())) {
        if (source) guard(assignment, *source, contract::Use::reads);
        if (target) guard(assignment, *target, contract::Use::writes);
        return;
    }

    tree from = source ? value_before(assignment, source->address()) : nullptr;
    tree to = target ? value_before(assignment, target->address()) : nullptr;
    Detour detour(assignment);
    const bool is_compact = prefers_less_code(assignment);
    if (source) test_load(detour, *source, from, is_compact);
    if (target) test_store(detour, right, to, is_compact);

    tree other_left = TREE_CODE(left) == SSA_NAME ? make_ssa_name(TREE_TYPE(left)) : unshare_expr(left);
    if (source) from = detour.call(Entry::read, {from, source->size()});
    if (target) {
        const contract::Write extent = target->is_bits() ? contract::Write::part : contract::Write::whole;
        to = detour.call(Entry::write, {to, target->size(), constant(extent)});
        other_left = target->at(to);
    }
    detour.add(gimple_build_assign(other_left, source ? source->at(from) : unshare_expr(right)));
    if (target) detour.call(Entry::written, {null_pointer_node});
    detour.rejoin_after();
    if (TREE_CODE(left) != SSA_NAME) return;
    gimple_assign_set_lhs(assignment, make_ssa_name(TREE_TYPE(left)));
    update_stmt(assignment);
    detour.merge(left, gimple_assign_lhs(assignment), other_left);
}

void instrument(gasm* assembly) {
    const auto guard_operand = [&](tree operand, contract::Use use) {
        if (const std::optional<Place> place = shared_place(true, TREE_VALUE(operand))) guard(assembly, *place, use);
    };
    for (unsigned i = 0; i < gimple_asm_ninputs(assembly); ++i)
        guard_operand(gimple_asm_input_op(assembly, i), contract::Use::reads);
    for (unsigned i = 0; i < gimple_asm_noutputs(assembly); ++i)
        guard_operand(gimple_asm_output_op(assembly, i), contract::Use::writes);
    check_instructions(assembly);
}

}  // namespace tidemark::plugin
