// Runs tidemark-traffic.
#pragma once

#include "support/outcome.h"

namespace tidemark::test {

using Arguments = std::vector<std::string>;

inline Command traffic(Arguments arguments) {
    arguments.insert(arguments.begin(), built("bin/tidemark-traffic"));
    return {arguments};
}

// On a network file that holds these bytes.
inline Outcome traffic_on(const std::string& network, Arguments arguments) {
    const Folder folder;
    write_file(folder / "roads.txt", network);
    arguments.insert(arguments.end(), {"--network", folder / "roads.txt"});
    return run(traffic(arguments).sequential());
}

}  // namespace tidemark::test
