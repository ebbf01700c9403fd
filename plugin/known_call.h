// A row of the table in known_calls.h.
#pragma once

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "plugin/contract.h"

namespace tidemark::plugin {

struct KnownCall {
    enum class Kind : char {
        safe,   // a library's, which may speculate
        stub,   // Tidemark's own, which does the right thing in every mode
        alone,  // as contract::Callee::alone
    };
    // In `roles`: what the parameter's type suggests.
    static constexpr auto by_type = contract::Argument{'?'};

    Kind kind;
    const char* reason;
    std::string_view names;        // patterns as in ksh, with spaces between them
    std::string_view roles = "?";  // a contract::Argument for each pointer to data but a FILE*. The last repeats.
    int size = -1;                 // which argument limits what it touches
    bool takes_copies = false;     // It can work on a copy of shared memory.
    bool any_precision = false;    // The names are those for a double.
    bool uses_floating_point_environment = false;
    bool reads_environment = false;
    bool jumps = false;
    contract::Source source = contract::Source::none;

    contract::Argument role(std::size_t index) const {
        return contract::Argument{roles[std::min(index, roles.size() - 1)]};
    }
    contract::Callee callee() const { return kind == Kind::alone ? contract::Callee::alone : contract::Callee::safe; }

    template <class Visit>
    void for_each_name(Visit&& visit) const {
        for (std::string_view rest = names; !rest.empty();) {
            const std::string name(rest.substr(0, rest.find(' ')));
            rest.remove_prefix(std::min(name.size() + 1, rest.size()));
            if (!any_precision) {
                visit(name);
                continue;
            }
            for (const char* suffix : {"", "f", "l", "f32", "f32x", "f64", "f64x", "f128"}) visit(name + suffix);
        }
    }
};

inline bool matches(const std::string& pattern, std::string_view name) {
    const std::size_t fixed = std::min(pattern.find_first_of("*?[@+!"), pattern.size());
    return name.starts_with(std::string_view(pattern).substr(0, fixed)) &&
           fnmatch(pattern.c_str(), std::string(name).c_str(), FNM_EXTMATCH) == 0;
}

// Without what the compiler and the C library's headers add.
inline std::string_view plain_name(std::string_view symbol) {
    for (const std::string_view prefix : {"*", "__builtin_", "__", "isoc99_", "isoc23_", "xpg_"}) {
        if (symbol.starts_with(prefix)) symbol.remove_prefix(prefix.size());
    }
    for (const std::string_view suffix : {"_chk", "_finite"}) {
        if (symbol.ends_with(suffix)) symbol.remove_suffix(suffix.size());
    }
    return symbol;
}

}  // namespace tidemark::plugin
