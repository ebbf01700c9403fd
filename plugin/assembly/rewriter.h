// Instruments the assembly that a compiler has made, for a model whose compiler cannot load the plugin.
#pragma once

#include <optional>
#include <string>

namespace tidemark::assembly {

// Empty if the text is not understood. The kernel then takes its functions for a library's.
std::optional<std::string> instrumented(std::string_view text);

}  // namespace tidemark::assembly
