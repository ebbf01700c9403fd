// `tidemark collect`: runs the collector until it is told to stop.
#pragma once

#include <string>
#include <vector>

namespace tidemark::tools {

struct CollectOptions {
    std::string listen;
    std::string folder;
    std::string key;
    std::string quota, max_size, max_age;
    std::vector<std::string> writers, readers;  // files of public keys
    double patience = 5;                        // in seconds
};

int collect(const CollectOptions& options);

}  // namespace tidemark::tools
