// A WARPED2 model's own placement of its LPs. Tidemark accepts one, and does not ask it.
#pragma once

#include <vector>

namespace warped {

class LogicalProcess;

class Partitioner {
public:
    virtual ~Partitioner() = default;
    virtual std::vector<std::vector<LogicalProcess*>> partition(const std::vector<LogicalProcess*>& lps,
                                                                unsigned parts) const = 0;
};

}  // namespace warped
