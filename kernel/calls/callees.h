// Tells what kind of function a call goes to. One is for one thread.
#pragma once

#include <array>
#include <map>

#include "kernel/calls/registers.h"
#include "kernel/program/symbols.h"
#include "plugin/known_call.h"

namespace tidemark::kernel {

struct Callee {
    enum class Kind : std::uint8_t {
        unchecked,  // It is instrumented, or can do no harm with any arguments.
        safe,       // as contract::Callee::safe
        stateless,  // by the user's word. It may read or write all that it can reach.
        alone,      // as contract::Callee::alone
        foreign,    // It may do anything.
    };

    Kind kind = Kind::foreign;
    contract::Source source = contract::Source::none;
    bool in_standard_library = false;
    bool in_system_library = true;           // or that is not known
    const plugin::KnownCall* row = nullptr;  // if the plugin did not know it
    const Prototype* prototype = nullptr;

    bool can_speculate() const { return kind <= Kind::stateless; }
};

class Callees {
public:
    // If the call has registers, this gives it arguments. They and the result last until the next, or `forget`.
    const Callee& of(Call& call, const Symbols& symbols) {
        const Callee& callee = call.address != nullptr                  ? at(call.address, symbols, call.symbol)
                               : call.callee == contract::Callee::safe  ? safe_
                               : call.callee == contract::Callee::alone ? alone_
                                                                        : foreign_;
        return call.registers == nullptr || callee.kind == Callee::Kind::unchecked ? callee
                                                                                   : with_arguments(call, callee);
    }
    // `symbol` may be null.
    const Callee& at(const void* function, const Symbols& symbols, const char* symbol = nullptr) {
        const Recent& recent = recent_at(function);
        const bool is_recent = recent.function == function && recent.has_symbol == (symbol != nullptr);
        return is_recent && function != nullptr ? *recent.callee : look_up(function, symbols, symbol);
    }
    // After a library may have been unloaded.
    void forget() {
        recent_ = {};
        known_.clear();
    }

private:
    struct Known {
        Callee callee;
        std::optional<Prototype> prototype;
    };

    struct Recent {
        const void* function;
        const Callee* callee;
        bool has_symbol;
    };

    Recent& recent_at(const void* function) {
        return recent_[(address_of(function) >> contract::callee_shift) % recent_.size()];
    }
    const Callee& look_up(const void* function, const Symbols& symbols, const char* symbol);
    const Callee& with_arguments(Call& call, const Callee& callee);

    static const Callee unchecked_, safe_, alone_, foreign_;

    // A function in the program itself has a name only where it is called directly.
    std::map<std::pair<const void*, bool>, Known> known_;
    std::array<Recent, 128> recent_{};  // of those
    std::vector<Call::Argument> arguments_;
    Callee with_arguments_;
};

}  // namespace tidemark::kernel
