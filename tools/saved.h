// `tidemark saved`: says what a folder of --save holds.
#pragma once

#include <string>

namespace tidemark::tools {

// Returns the exit status.
int saved(const std::string& folder);

}  // namespace tidemark::tools
