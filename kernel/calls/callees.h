// Tells what kind of function a call goes to. One is for one thread.
#pragma once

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
    // If the call has registers, this gives it arguments, which last until the next.
    Callee of(Call& call, const Symbols& symbols) {
        Callee callee;
        if (call.address != nullptr) {
            callee = at(call.address, symbols, call.symbol);
        } else if (call.callee != contract::Callee::unknown) {
            callee.kind = call.callee == contract::Callee::safe ? Callee::Kind::safe : Callee::Kind::alone;
        }
        return call.registers == nullptr || callee.kind == Callee::Kind::unchecked ? callee
                                                                                   : with_arguments(call, callee);
    }
    // `symbol` may be null.
    Callee at(const void* function, const Symbols& symbols, const char* symbol = nullptr);
    // After a library may have been unloaded.
    void forget() { known_.clear(); }

private:
    struct Known {
        Callee callee;
        std::optional<Prototype> prototype;
    };

    Callee with_arguments(Call& call, Callee callee);

    // A function in the program itself has a name only where it is called directly.
    std::map<std::pair<const void*, bool>, Known> known_;
    std::vector<Call::Argument> arguments_;
};

}  // namespace tidemark::kernel
