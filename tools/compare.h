// `tidemark compare`: runs a model sequentially and in parallel, and says whether the two agree.
#pragma once

#include <string>
#include <vector>

namespace tidemark::tools {

// Returns 0 if stdout, stderr and the exit status are all the same, and otherwise 1.
int compare(std::vector<std::string> model);

}  // namespace tidemark::tools
