// The other ranks, as rank 0 sees them.
#pragma once

#include <memory>

#include "kernel/base/system_limits.h"
#include "kernel/cluster/memory_copy.h"
#include "kernel/cluster/orders.h"
#include "kernel/cluster/pager.h"

namespace tidemark::kernel {

// Lasts as long as the process.
class Cluster {
public:
    Cluster(std::unique_ptr<CountedNetwork> network, MemoryCopy& memory_copy);
    // Tells the other ranks to exit.
    ~Cluster();

    // Null unless this is rank 0 of several.
    static Cluster* instance;

    // For one that was saved with the process. Its ranks are gone, so they are told nothing more.
    void abandon();
    // For a run that may be saved. The other ranks' slices avoid these pages, and all that rank 0 has reserved.
    void deal_slices(ExtentSet used);

    // If not, it says why, once.
    bool usable();
    // For each rank: `wanted`, or if that is 0 its share of the cores. With a budget of `cores` for each node, as many
    // as it could come to have. Throws UsageError if that leaves a rank with none.
    std::vector<std::uint32_t> threads(unsigned wanted, unsigned cores) const;
    // For each rank, numbered from 0.
    std::vector<std::uint32_t> nodes() const;
    CountedNetwork& network() { return *network_; }
    // How many of this process's were there before `main`.
    unsigned threads_of_mpi() const { return threads_of_mpi_; }
    MemoryCopy& memory_copy() { return memory_copy_; }
    Pager& pager() { return pager_; }

private:
    std::unique_ptr<CountedNetwork> network_;
    MemoryCopy& memory_copy_;
    Pager pager_;
    std::vector<Hello> hellos_;
    unsigned threads_of_mpi_ = threads_in_process() - 1;
    bool warned_ = false;
    bool is_abandoned_ = false;
};

// Has the other ranks attached to the output of one run for as long as it lives.
class Followers {
public:
    // The output library must be attached. Throws std::runtime_error if the others cannot be invited to it.
    // `goes_on`: they keep their pages, for a later stretch of a saved run.
    Followers(Cluster& cluster, const World& world, bool goes_on);
    ~Followers();
    Followers(const Followers&) = delete;
    Followers& operator=(const Followers&) = delete;

    Cluster& cluster() const { return cluster_; }

private:
    Cluster& cluster_;
    const World& world_;
};

}  // namespace tidemark::kernel
