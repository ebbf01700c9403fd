// The symbols and the notes of an instrumented object file.
#pragma once

#include "plugin/contract.h"
#include "plugin/gcc.h"

namespace tidemark::plugin {

void add_setting(contract::Setting setting, std::string_view name = {});

// Gives inline functions and instances of templates names of their own. The linker could otherwise bind an unchecked
// call to the copy in a file that is not instrumented.
void rename_inline_functions();

// Writes this file's contract::Table and its settings.
void write_notes();

}  // namespace tidemark::plugin
