// The code that calls the entries of plugin/assembly/contract.h. It changes no register and no flag.
#pragma once

#include <string>

#include "plugin/assembly/contract.h"
#include "plugin/assembly/effects.h"

namespace tidemark::assembly {

class Checks {
public:
    struct Site {
        contract::Site kind;
        contract::Source source = contract::Source::none;
        std::string callee{};  // an operand of `push`, or empty
        std::string_view symbol{};
        std::string place{};
    };

    static std::string before(const Access& access);
    std::string before(const Site& site);
    static std::string after_call();

    // What the code so far refers to.
    std::string descriptions() const;

private:
    std::string descriptions_;
    std::size_t sites_ = 0;
};

// A directive for this text and a zero.
std::string string_directive(std::string_view text);

}  // namespace tidemark::assembly
