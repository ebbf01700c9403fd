// What one execution of an event did to shared memory.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernel/events/event.h"
#include "kernel/globals/change.h"

namespace tidemark::kernel {

// What goes to the other replicas, with a Trace's key and its versioned changes.
enum class Notice : std::uint32_t { write, retract };

struct alignas(16) Trace {
    Key key;
    std::vector<Change> summed;
    std::vector<Change> logged;
    std::vector<Change> versioned;  // Every other Replica must hear of these.
    std::vector<Address> read;      // words
    bool announced = false;

    bool used_versions() const { return !versioned.empty() || !read.empty(); }
    std::size_t bytes() const { return sizeof(Change) * (summed.size() + logged.size() + versioned.size()); }
    Content notice(Notice kind) const {
        return {static_cast<std::uint32_t>(kind), static_cast<std::uint32_t>(sizeof(Change) * versioned.size()),
                versioned.data()};
    }
};

// A Trace that used no versions, in one block. It has left the cache when it commits, and so costs one miss, not four.
class Digest {
public:
    static Digest* make(Pool& pool, const Trace& trace) {
        auto* digest = new (pool.allocate(sizeof(Digest) + trace.bytes())) Digest(trace);
        auto* next = reinterpret_cast<Change*>(digest + 1);
        for (const auto* changes : {&trace.summed, &trace.logged}) {
            for (const Change& change : *changes) new (next++) Change(change);
        }
        return digest;
    }
    void release(Pool& pool) { pool.release(this, sizeof(Digest) + sizeof(Change) * (summed_ + logged_)); }

    std::span<const Change> summed() const { return {reinterpret_cast<const Change*>(this + 1), summed_}; }
    std::span<const Change> logged() const { return {summed().data() + summed_, logged_}; }

private:
    explicit Digest(const Trace& trace) : summed_(trace.summed.size()), logged_(trace.logged.size()) {}

    std::size_t summed_;
    std::size_t logged_;
};

}  // namespace tidemark::kernel
