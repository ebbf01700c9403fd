// Tells what kind of function a call goes to. One is for one thread.
#pragma once

#include <map>

#include "kernel/calls/call.h"
#include "kernel/globals/symbols.h"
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
    const plugin::KnownCall* row = nullptr;  // if the plugin did not know it

    bool can_speculate() const { return kind <= Kind::stateless; }
};

class Callees {
public:
    Callee of(const Call& call, const Symbols& symbols) {
        if (call.address != nullptr) return at(call.address, symbols, call.symbol);
        if (call.callee == contract::Callee::unknown) return {};
        return {call.callee == contract::Callee::safe ? Callee::Kind::safe : Callee::Kind::alone};
    }
    // `symbol` may be null.
    Callee at(const void* function, const Symbols& symbols, const char* symbol = nullptr);
    // After a library may have been unloaded.
    void forget() { known_.clear(); }

private:
    // A function in the program itself has a name only where it is called directly.
    std::map<std::pair<const void*, bool>, Callee> known_;
};

}  // namespace tidemark::kernel
