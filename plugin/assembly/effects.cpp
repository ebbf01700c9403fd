#include "plugin/assembly/effects.h"

#include <map>

#include "plugin/assembly/contract.h"
#include "plugin/known_call.h"
#include "plugin/mnemonics.h"

namespace tidemark::assembly {
namespace {

using plugin::matches;

// What the mnemonic alone tells.
struct Traits {
    bool ignores_operand;
    bool only_loads;
    bool exchanges;
    bool on_strings;
    bool stores_whole_register;
    bool stores_word;
    bool is_foreign;
};

const Traits& traits_of(std::string_view mnemonic) {
    static std::map<std::string, Traits, std::less<>> known;
    if (const auto found = known.find(mnemonic); found != known.end()) return found->second;
    const auto is = [&](const char* pattern) { return matches(pattern, mnemonic); };
    return known[std::string(mnemonic)] = {
               .ignores_operand = is("@(lea?([wlq])|nop*|prefetch*)"),
               .only_loads = is("@(@(cmp|test|bt|push|call|jmp|?(i)@(mul|div))?([bwlq])|?(v)ldmxcsr|"
                                "f?(i)@(ld|add|sub|mul|div|com)*)"),
               .exchanges = is("xchg*"),
               .on_strings = is("@(movs|stos|cmps|scas|lods)[bwlq]"),
               .stores_whole_register = is("?(v)mov@([au]p[sd]|dq[au]*|ntp[sd]|ntdq)"),
               .stores_word = is("@(?(v)mov@(q|sd|[lh]p[sd])|?(v)pextrq|[!vp]*q)"),
               .is_foreign = is(plugin::enters_system) || is(plugin::reads_entropy) ||
                             is("@(?(v)maskmov@(q|dqu)|xlat*|movdir64b|enqcmd*|clzero|cpuid|rdpid|rdpmc|?(rd|wr)pkru|"
                                "@(rd|wr)[fg]sbase*|x@(begin|end|abort|save*|rstor*)|fx@(save|rstor)*|tile*|"
                                "[ls][td]tilecfg|?(u)@(monitor|mwait)*|@(in|out)?(s)[bwl])"),
           };
}

bool has(std::string_view text, std::string_view part) { return text.find(part) != std::string_view::npos; }

bool is_memory(std::string_view operand) {
    return !operand.starts_with('$') && !operand.starts_with('{') && (!operand.starts_with('%') || has(operand, "s:"));
}

bool needs_no_check(std::string_view address, bool has_frame_pointer) {
    if (address.ends_with("(%rsp)") || (has_frame_pointer && address.ends_with("(%rbp)"))) return true;
    return address.ends_with("(%rip)") && (address.starts_with(".LC") || has(address, "@"));
}

std::size_t store_size(const Statement& instruction, const Traits& traits) {
    const std::string_view operands = instruction.rest;
    const std::size_t vector = has(operands, "%zmm") ? 64 : has(operands, "%ymm") ? 32 : has(operands, "%xmm") ? 16 : 0;
    if (has(operands, "{%k") || has(instruction.name, "16b") ||
        matches("@(fstpt|fbstp|f?(n)@(stenv|save)*)", instruction.name))
        return contract::masked_size;
    if (traits.stores_whole_register) return vector;
    if (traits.stores_word) return sizeof(void*);
    const bool is_narrow = vector == 0 || matches("?(v)@(mov@(d|s[sh]|w)|pextr[bwd]|extractps)", instruction.name);
    return is_narrow ? contract::narrow_size : contract::masked_size;
}

std::vector<Access> string_accesses(const Statement& instruction) {
    const std::size_t size = std::size_t{1} << std::string_view("bwlq").find(instruction.name.back());
    const std::string count = instruction.repeats ? "%rcx" : "";
    const std::string_view name = instruction.name.substr(0, 4);
    std::vector<Access> all;
    if (name != "stos" && name != "scas") all.push_back({false, "(%rsi)", size, count});
    if (name != "lods") all.push_back({name == "movs" || name == "stos", "(%rdi)", size, count});
    return all;
}

}  // namespace

bool is_branch(const Statement& instruction) {
    return instruction.name.starts_with('j') || instruction.name.starts_with("call") ||
           instruction.name.starts_with("loop");
}

bool is_foreign(const Statement& instruction) { return traits_of(instruction.name).is_foreign; }

std::vector<Access> accesses_of(const Statement& instruction, bool has_frame_pointer) {
    const Traits& traits = traits_of(instruction.name);
    if (traits.on_strings) return string_accesses(instruction);
    if (traits.ignores_operand || (is_branch(instruction) && !instruction.rest.starts_with('*'))) return {};
    std::vector<std::string_view> operands = instruction.operands();
    if (is_branch(instruction)) operands.front().remove_prefix(1);
    const auto found = std::ranges::find_if(operands, is_memory);
    if (found == operands.end()) return {};

    std::string_view address = found->substr(0, found->find('{'));
    const bool stores = traits.exchanges || (found + 1 == operands.end() && !traits.only_loads);
    const bool in_thread_segment = address.starts_with("%fs:");
    if (address.starts_with('%')) address.remove_prefix(std::string_view("%fs:").size());
    if (needs_no_check(address, has_frame_pointer) || (!stores && (in_thread_segment || has(address, "@")))) return {};
    if (has(address, ",%xmm") || has(address, ",%ymm") || has(address, ",%zmm")) return {{stores, ""}};
    return {{stores, std::string(address), stores ? store_size(instruction, traits) : 1, "", in_thread_segment}};
}

std::vector<Access> accesses_of_call(std::string_view symbol) {
    const std::string_view name = plugin::plain_name(symbol);
    const Access store{true, "(%rdi)", 1, "%rdx"};
    if (name == "memset") return {store};
    if (name == "memcpy" || name == "memmove" || name == "mempcpy") return {{false, "(%rsi)", 1, "%rdx"}, store};
    return {};
}

std::string_view thread_local_in(const Statement& instruction) {
    const std::string_view text = instruction.rest;
    const std::size_t at = text.find('@');
    if (at == std::string_view::npos) return {};
    std::string relocation(text.substr(at + 1));
    for (char& letter : relocation) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    if (!matches("@(?(got|d)tpoff|tlsgd|tlsdesc)*", relocation)) return {};
    const std::size_t begin = text.find_last_of(" \t,:$+-", at);
    return text.substr(0, at).substr(begin == std::string_view::npos ? 0 : begin + 1);
}

}  // namespace tidemark::assembly
