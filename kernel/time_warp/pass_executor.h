// Makes the calls of a pass for one rank's LPs, while those of earlier LPs may still be going on elsewhere.
#pragma once

#include <deque>

#include "kernel/time_warp/abortable_executor.h"
#include "kernel/time_warp/worker_pool.h"

namespace tidemark::kernel {

// How far ranks have come.
struct PassProgress {
    std::uint32_t next;     // All LPs before this one have been called.
    bool is_stuck = false;  // Its call must be made alone.
    bool must_pause = false;

    void add(const PassProgress& other) {
        if (other.next < next) next = other.next, is_stuck = other.is_stuck;
        must_pause |= other.must_pause;
    }
};

// A call changes no real memory but its LP's, so it stands if every call before it has. Use it on one worker's thread.
class PassExecutor final : public AbortableExecutor {
public:
    PassExecutor(const World& world, WorkerPool& worker_pool) : AbortableExecutor(world), worker_pool_(worker_pool) {}

    // `ranks` is how many take part.
    void begin(const Pass& pass, std::uint32_t first, std::uint32_t ranks);
    // Calls LPs for about so long, unless too much waits to be committed.
    PassProgress run_for(Phase::Duration length);
    void commit_before(std::uint32_t lp);
    // Undoes the calls that are not committed. Returns whether all others have answered yes.
    bool end();

    // Of the committed calls: what they did to shared memory, and the events that they sent to other ranks.
    WriteLog& write_log() { return changes().write_log(); }
    PendingSet& outgoing() { return outgoing_; }

    Attempt attempt() const override { return {.event = &event_}; }
    std::uint64_t execution() const override { return running_heap == nullptr ? 0 : executions_; }
    bool defer_free(void* block) override;

private:
    // A call that leaves nothing here needs no record: an initialisation is undone by emptying the heap.
    struct Record {
        LpId lp;
        bool answer = true;
        tidemark_event_output output{};
        std::vector<std::byte> undo{};  // the LpState, and then the records of an UndoLog
        std::vector<PendingWrites::PendingWrite> writes{};
        std::vector<void*> freed{};

        std::size_t bytes() const { return sizeof(Record) + output.bytes + undo.size() + 64 * writes.size(); }
    };

    bool call(LpId id);
    bool has_room_to_undo(const Lp& lp) const;
    void keep_record(const LpState& before);
    void post(LpId receiver, double time, Tiebreak rest, Content content) override;
    bool is_initialising() const { return pass_.kind == Pass::Kind::initialisation; }

    WorkerPool& worker_pool_;
    Pool pool_;
    PendingSet outgoing_{pool_};
    Pass pass_{};
    Event event_{};
    std::uint64_t executions_ = 0;
    std::uint32_t committed_ = 0;  // before this LP
    std::uint32_t next_ = 0;
    bool is_stuck_ = false;
    bool all_answers_ = true;
    Record record_{};
    std::deque<Record> records_;
    std::size_t record_bytes_ = 0;
};

}  // namespace tidemark::kernel
