// The lines of the model's source at which its calls are made and its variables are declared.
#pragma once

#include <array>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "kernel/base/address.h"

namespace tidemark::kernel {

// A place is as "model.cpp:12". It is empty if the plugin has not noted it.
class Places {
public:
    // Return addresses, the innermost first.
    using Backtrace = std::array<Address, 32>;

    struct Declaration {
        std::string place;
        std::string type;  // with no scope and no template arguments
    };

    Places();

    // Of the frames below `stack_top`. It allocates nothing.
    Backtrace backtrace(const void* stack_top) const;
    std::string innermost_in(const Backtrace& backtrace) const;
    // `name` is the very string of Symbols.
    Declaration declaration_of(const char* name) const;

private:
    struct Line {
        const char* file;
        std::uint32_t number;
    };

    std::unordered_map<Address, Line> calls_;
    std::unordered_set<const char*> names_;
    bool can_unwind_ = true;
};

}  // namespace tidemark::kernel
