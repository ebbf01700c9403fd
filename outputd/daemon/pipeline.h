// The data path of one run on this node: a source for each kernel, the merge of their output, and its destination.
#pragma once

#include <deque>
#include <map>
#include <optional>

#include "outputd/daemon/acceptor.h"
#include "outputd/daemon/destination.h"
#include "outputd/link/receiver.h"

namespace tidemark::outputd {

class Pipeline {
public:
    // Adds a source for the kernel, or throws. False if it belongs to the next run of this name.
    bool admit(NewKernel& kernel);
    void start_merging();
    // Kernel 0's include those of all other kernels.
    shm::Counts counts_for(const Source& source) const;
    // The first that has connected neither here nor from another node.
    std::optional<unsigned> absent_kernel() const;

    Tuning tuning;
    shm::Invitation invitation;
    std::optional<Merge> merge;  // in the root daemon, unless each kernel only forwards its own output
    std::optional<link::Receiver> receiver;
    std::deque<Source> sources;
    Source* kernel_zero = nullptr;
    bool has_stderr_of_zero = false;
    std::unique_ptr<Destination> destination;  // from the arrival of kernel 0

private:
    void adopt_plan(const NewKernel& first);
    void take_merged(const shm::Record& record);

    std::map<unsigned, Source*> by_index_;
    std::map<std::uint64_t, shm::Counts> others_counts_;
};

}  // namespace tidemark::outputd
