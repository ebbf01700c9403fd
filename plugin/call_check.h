// Lets the kernel decide, before a call is made, whether the event may go on speculating.
#pragma once

#include "plugin/arguments.h"

namespace tidemark::plugin {

// `known` is null for a callee that is not in the table, and that may yet be instrumented.
void check_call(gcall* call, const KnownCall* known);

// The same for a statement that calls nothing. `what` names it for the user.
void check_statement(gimple* statement, const std::string& what, contract::Callee callee, contract::Source source,
                     const std::vector<Described>& arguments = {});

}  // namespace tidemark::plugin
