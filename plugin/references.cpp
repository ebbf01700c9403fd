// To give up a reference, std::shared_ptr reads the count. That would make all events that copy one pointer conflict.
#include "plugin/detour.h"
#include "plugin/instrument.h"

namespace tidemark::plugin {

void instrument_reference_count(function* body) {
    constexpr char releases[] = "_ZNSt16_Sp_counted_baseILN9__gnu_cxx12_Lock_policyE2EE10_M_releaseEv";
    if (!startswith(IDENTIFIER_POINTER(DECL_ASSEMBLER_NAME(body->decl)), releases)) return;
    tree self = DECL_ARGUMENTS(body->decl);
    if (self == nullptr || !is_gimple_reg(self)) return;

    gimple* first = statement_on(single_succ_edge(ENTRY_BLOCK_PTR_FOR_FN(body)));
    // It follows the pointer to the virtual functions.
    tree object = fold_convert(ptr_type_node, get_or_create_ssa_default_def(body, self));
    tree count = value_before(first, fold_build_pointer_plus_hwi(object, POINTER_SIZE_UNITS));
    Detour asking(first, true);
    asking.unless_private(count);
    tree answer = asking.call(Entry::drop_reference, {count});
    asking.rejoin_before();
    tree dropped = make_ssa_name(ptr_type_node);
    asking.merge(dropped, null_pointer_node, answer);

    Detour leaving(first);
    leaving.if_different(dropped, null_pointer_node);
    leaving.leave_function();
}

}  // namespace tidemark::plugin
