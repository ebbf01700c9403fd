// `tidemark report`: a run's statistics as one self-contained HTML page.
#pragma once

#include <string>

namespace tidemark::tools {

// An empty `page` stands for the path of the statistics, ending in .html, and "-" for stdout.
int report(const std::string& statistics, const std::string& page);

}  // namespace tidemark::tools
