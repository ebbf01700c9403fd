// Inline assembly and the processor's built-in functions. As with calls, what is not known to be safe runs alone.
#include <sys/syscall.h>

#include "plugin/call_check.h"
#include "plugin/instrument.h"
#include "plugin/mnemonics.h"
#include "plugin/symbols.h"

namespace tidemark::plugin {
namespace {

// The first word of each instruction.
std::vector<std::string> mnemonics_of(gasm* assembly) {
    std::vector<std::string> mnemonics;
    for (std::string_view rest = gimple_asm_string(assembly); !rest.empty();) {
        rest.remove_prefix(std::min(rest.find_first_not_of(" \t\n;"), rest.size()));
        const bool is_comment = rest.starts_with('#') || rest.starts_with("//");
        std::string word(rest.substr(0, rest.find_first_of(" \t\n;")));
        const bool is_label = word.ends_with(':') && !is_comment;
        rest.remove_prefix(is_label ? word.size()
                                    : std::min(rest.find_first_of(is_comment ? "\n" : "\n;"), rest.size()));
        for (char& letter : word) letter = static_cast<char>(TOLOWER(letter));
        if (!word.empty() && !is_comment && !is_label) mnemonics.push_back(word);
    }
    return mnemonics;
}

bool any_is(const std::vector<std::string>& mnemonics, const char* pattern) {
    return std::any_of(mnemonics.begin(), mnemonics.end(),
                       [&](const std::string& one) { return matches(pattern, one); });
}

std::string_view mnemonic_of(gcall* call) {
    std::string_view name = plain_name(call);
    for (const std::string_view prefix : {"ia32_", "aarch64_"}) {
        if (name.starts_with(prefix)) name.remove_prefix(prefix.size());
    }
    return name;
}

bool may_bypass_stdout(gcall* call) {
    const std::string_view name = plain_name(call);
    const auto first_may_be = [&](HOST_WIDE_INT number) {
        return gimple_call_num_args(call) != 0 &&
               (!tree_fits_shwi_p(gimple_call_arg(call, 0)) || tree_to_shwi(gimple_call_arg(call, 0)) == number);
    };
    if (name == "syscall") return first_may_be(SYS_write) || first_may_be(SYS_writev);
    if (matches("@(write|writev|?(v)dprintf)", name))
        return first_may_be(1) && CONSTANT_CLASS_P(gimple_call_arg(call, 0));
    return matches("@(vfork|exec[lv]?([ep]|pe))", name);
}

}  // namespace

void check_instructions(gasm* assembly) {
    std::vector<std::string> mnemonics = mnemonics_of(assembly);
    const contract::Source source = any_is(mnemonics, reads_clock)     ? contract::Source::clock
                                    : any_is(mnemonics, reads_entropy) ? contract::Source::entropy
                                                                       : contract::Source::none;
    std::erase_if(mnemonics, [](const std::string& one) {
        return matches(harmless, one) || matches(reads_clock, one) || matches(uses_environment, one);
    });
    const bool has_effects = gimple_asm_volatile_p(assembly) || gimple_asm_clobbers_memory_p(assembly);
    const bool is_safe = mnemonics.empty() || (!has_effects && !any_is(mnemonics, enters_system));
    std::vector<Described> operands;
    for (unsigned i = 0; !is_safe && i < gimple_asm_ninputs(assembly) && i < contract::most_arguments; ++i) {
        if (const auto operand = describe_operand(TREE_VALUE(gimple_asm_input_op(assembly, i))))
            operands.push_back(*operand);
    }
    check_statement(assembly, "inline assembly", is_safe ? contract::Callee::safe : contract::Callee::unknown, source,
                    operands);
}

// One that has effects, and no pointer to show them by, changes the processor's own state.
void check_instruction(gcall* call) {
    if (!gimple_call_builtin_p(call, BUILT_IN_MD) || (gimple_call_flags(call) & (ECF_CONST | ECF_PURE)) != 0) return;
    const std::string_view mnemonic = mnemonic_of(call);
    if (!pointers_of(call).empty() || matches(harmless, mnemonic) || matches(uses_environment, mnemonic)) return;
    check_statement(call, "the instruction " + std::string(mnemonic), contract::Callee::unknown,
                    contract::Source::none);
}

void note_settings(gimple* statement) {
    bool uses = false;
    bool bypasses = false;
    if (auto* call = dyn_cast<gcall*>(statement)) {
        bypasses = may_bypass_stdout(call);
        const KnownCall* known = known_call(call);
        if (known != nullptr && known->jumps) add_setting(contract::Setting::jumps);
        uses = known != nullptr
                   ? known->uses_floating_point_environment
                   : gimple_call_builtin_p(call, BUILT_IN_MD) && matches(uses_environment, mnemonic_of(call));
    } else if (auto* assembly = dyn_cast<gasm*>(statement)) {
        uses = any_is(mnemonics_of(assembly), uses_environment);
        bypasses = any_is(mnemonics_of(assembly), enters_system);
    }
    if (bypasses) add_setting(contract::Setting::may_bypass_stdout);
    if (uses) add_setting(contract::Setting::uses_floating_point_environment);
}

}  // namespace tidemark::plugin
