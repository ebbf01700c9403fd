// The heaps of other ranks' LPs, as a handler that runs alone on rank 0 has them. Their pages come when they fault.
#pragma once

#include <functional>
#include <optional>

#include "kernel/lp/lp.h"
#include "kernel/partition/groups.h"

namespace tidemark::kernel {

// If set, it is shown the address of each fault, and returns whether it has brought that page in.
using FaultHandler = bool (*)(Address address);
extern constinit FaultHandler page_in;

// It serves for rank 0's own LPs too.
class RemoteHeaps {
public:
    RemoteHeaps() = default;
    virtual ~RemoteHeaps() = default;
    RemoteHeaps(const RemoteHeaps&) = delete;
    RemoteHeaps& operator=(const RemoteHeaps&) = delete;

    virtual GroupId group_of(LpId lp) const = 0;
    virtual std::optional<GroupId> group_at(Address address) = 0;
    // In the order of addresses.
    virtual void for_each_chunk(const std::function<void(Extent pages, GroupId group)>& visit) = 0;
    // Null if the address is in no LP's heap.
    virtual Heap* heap_at(Address address) = 0;
    // Of all heaps.
    virtual std::uint64_t bytes() const = 0;

    // A system call does not fault pages in, so these fetch beforehand: all that a block there can reach to, or a whole
    // heap.
    virtual void fetch_from(Address address) = 0;
    virtual void fetch_all_of(const Heap& heap) = 0;
    // As `fetch_from`, but also for every later handler, and for `main` after the run.
    virtual void pin_from(Address address) = 0;
    // Keeps these bytes readable on rank 0 while workers run. Their group then stays where it is.
    virtual void replicate(Extent bytes) = 0;
};

}  // namespace tidemark::kernel
