// What every rank does with its own LPs while its workers are at rest.
#pragma once

#include "kernel/cluster/group_pages.h"
#include "kernel/partition/migration.h"
#include "kernel/time_warp/pass_executor.h"

namespace tidemark::kernel {

// The state of a rank.
struct RankReport {
    struct Figures {
        Counters counters;  // of the run so far
        Extent unused;      // of its slice of the Region
        Key earliest = Key::never();
        std::uint64_t pending = 0;
        std::uint32_t undecided = 0;
        std::uint64_t memory_limit = UINT64_MAX;
        bool is_past_limit = false;
        bool has_room_for_snapshots = true;
    };

    Figures figures;
    std::vector<Chunk> new_chunks;

    static auto fields(auto& self) { return std::tie(self.figures, self.new_chunks); }
};

class LocalLps {
public:
    struct PassResult {
        std::uint32_t next;  // All calls before this LP's stand.
        bool all_answers;    // of this rank's
    };

    LocalLps(CountedNetwork& network, const World& world, const Groups& groups, WorkerPool& worker_pool,
             GroupPages::Take take)
        : network_(network),
          world_(world),
          groups_(groups),
          worker_pool_(worker_pool),
          pages_(world, groups, std::move(take)),
          pass_executor_(world, worker_pool) {}

    // `scheduler` is the one whose copies it is to foresee, or null.
    RankReport report(const Scheduler* scheduler);
    std::vector<Chunk> take_new_chunks() { return pages_.take_new_chunks(); }

    // All ranks call these two together.
    PassResult make_pass(const Pass& pass, std::uint32_t first);
    // `chunks` are those of the groups that move to or from this rank.
    void migrate(std::span<const Move> moves, std::span<const Chunk> chunks, const Binding& binding,
                 const Scheduler* scheduler);
    // Of the last pass.
    WriteLog& write_log() { return pass_executor_.write_log(); }

    // Null if there are no events.
    PendingSet* earliest() const;
    void accept(const Key& key, const Content& content) {
        worker_pool_.worker_of(key.receiver).pending().add(key, content);
    }

private:
    PassProgress agree_on(PassProgress own);
    void exchange(PendingSet& events);
    void send_group(const Move& move, std::span<const Chunk> chunks, const PendingSet& events);
    void receive_group(const Move& move, std::span<const Chunk> chunks, PendingSet& events);

    CountedNetwork& network_;
    const World& world_;
    const Groups& groups_;
    WorkerPool& worker_pool_;
    GroupPages pages_;
    PassExecutor pass_executor_;
};

}  // namespace tidemark::kernel
