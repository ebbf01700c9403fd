// `tidemark new`: writes a small working model with its CMakeLists.txt.
#pragma once

#include <string>

namespace tidemark::tools {

// The last part of `path` names the model. A folder that holds anything is refused.
int new_model(const std::string& path);

}  // namespace tidemark::tools
