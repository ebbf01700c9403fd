// One line of assembly in the AT&T syntax, as a compiler writes it.
#pragma once

#include <string_view>
#include <vector>

namespace tidemark::assembly {

struct Statement {
    enum class Kind {
        blank,
        label,
        directive,
        prefix,  // It belongs to the next instruction.
        instruction,
        inline_begin,  // Between these two is the programmer's own assembly.
        inline_end,
        several,
    };

    Kind kind = Kind::blank;
    std::string_view line;  // all of it
    std::string_view name;  // the label, the directive or the mnemonic
    std::string_view rest;
    bool repeats = false;  // It has a `rep` prefix.

    std::vector<std::string_view> operands() const;
};

std::vector<Statement> parse(std::string_view text);

// Those of a line that may hold several instructions. Directives count too.
std::vector<std::string_view> mnemonics_in(std::string_view line);

}  // namespace tidemark::assembly
