#include "plugin/assembly/checks.h"

namespace tidemark::assembly {
namespace {

using contract::red_zone;
constexpr std::size_t word_size = sizeof(void*);

std::string move_stack(long bytes) { return "\tleaq " + std::to_string(bytes) + "(%rsp), %rsp\n"; }
std::string below_red_zone() { return move_stack(-static_cast<long>(red_zone)); }

// Not through the procedure linkage table, whose lazy binding changes registers.
std::string call_of(const std::string& entry) { return "\tcall *tidemark_shared_x86_" + entry + "@GOTPCREL(%rip)\n"; }

// The same operand, once the stack has grown by `bytes`.
std::string deeper(const std::string& operand, std::size_t bytes) {
    if (operand.find("(%rsp") == std::string::npos) return operand;
    return std::to_string(bytes) + (operand.starts_with('(') ? "" : "+") + operand;
}

std::string address_into_rdi(const Access& access, std::size_t pushed) {
    if (access.address.empty()) return "\tmovl $0, %edi\n";
    const bool is_absolute = access.address.find_first_of("(@") == std::string::npos;
    return (is_absolute ? "\tmovabsq $" + access.address : "\tleaq " + deeper(access.address, pushed)) + ", %rdi\n" +
           (access.in_thread_segment ? "\tmovq %fs:0, %rsi\n\tleaq (%rdi,%rsi), %rdi\n" : "");
}

std::string size_into_rsi(const Access& access) {
    const std::string size = std::to_string(access.size);
    return access.count.empty() ? "\tmovl $" + size + ", %esi\n"
                                : "\tleaq (," + access.count + ',' + size + "), %rsi\n";
}

}  // namespace

std::string Checks::before(const Access& access) {
    const std::string code = below_red_zone() + "\tpushq %rdi\n";
    const std::string back = "\tpopq %rdi\n" + move_stack(red_zone);
    if (!access.stores && access.count.empty() && !access.address.empty())
        return code + address_into_rdi(access, red_zone + word_size) + call_of("load") + back;
    return code + "\tpushq %rsi\n" + address_into_rdi(access, red_zone + 2 * word_size) + size_into_rsi(access) +
           call_of(access.stores ? "store" : "load_range") + "\tpopq %rsi\n" + back;
}

std::string Checks::before(const Site& site) {
    const std::string label = ".Ltidemark_site" + std::to_string(sites_++);
    const std::string head{static_cast<char>(site.kind), static_cast<char>(site.source)};
    descriptions_ += label + ":\n" + string_directive(head + std::string(site.symbol)) + string_directive(site.place);
    const std::string callee =
        site.callee.empty() ? '$' + std::to_string(contract::no_callee) : deeper(site.callee, red_zone);
    return below_red_zone() + "\tpushq " + callee + "\n\tpushq %r11\n\tleaq " + label + "(%rip), %r11\n" +
           call_of(site.source == contract::Source::none ? "call" : "site") + "\tpopq %r11\n" +
           move_stack(red_zone + word_size);
}

std::string Checks::after_call() { return below_red_zone() + call_of("returned") + move_stack(red_zone); }

std::string Checks::descriptions() const {
    return "\t.pushsection .rodata.tidemark,\"a\",@progbits\n" + descriptions_ + "\t.popsection\n";
}

std::string string_directive(std::string_view text) {
    std::string directive = "\t.string \"";
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        const auto digit = [&](int shift) { return static_cast<char>('0' + (byte >> shift) % 8); };
        const bool is_plain = byte >= ' ' && byte <= '~' && c != '"' && c != '\\';
        directive += is_plain ? std::string{c} : std::string{'\\', digit(6), digit(3), digit(0)};
    }
    return directive + "\"\n";
}

}  // namespace tidemark::assembly
