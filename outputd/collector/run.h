// One run at the collector. A batch goes into the run's journal, and only once that is durable into the merge and the
// plain files. So those never show a byte that a crash could take back, and the journal can always redo them.
#pragma once

#include <deque>
#include <map>

#include "outputd/collector/streams.h"
#include "outputd/link/log_file.h"
#include "outputd/link/receive_window.h"

namespace tidemark::collector {

using link::Clock;

std::int64_t microseconds_now();

// A saved run comes in stretches, each with kernels of its own. One that ends in a save leaves the writer's places in a
// file, and a later one names the stretch from whose end it goes on.
//
// After any exception but Refused and Malformed, the object is of no use: load the run again.
class Run {
public:
    static bool exists(const std::filesystem::path& folder);
    // Makes the whole folder or none of it. Throws Refused if something has its name.
    static void create(const std::filesystem::path& folder, const link::Sender& sender);
    // The folder vanishes at once, however long its files take.
    static void remove(const std::filesystem::path& folder);
    // Deletes what a crash has left of those two in the collector's folder.
    static void clear_leftovers(const std::filesystem::path& folder);
    // `patience` is how long a kernel's connection may stay closed before the run shows as failed.
    Run(const std::filesystem::path& folder, Clock::duration patience);
    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;
    ~Run() = default;

    // Whether the batch is left from a stretch that a later one has taken the place of.
    bool has_no_need_of(const link::Batch& batch) const;
    bool would_grow_by(const link::Batch& batch) const;
    void take(const link::Peer& peer, const link::Batch& batch);
    // These two are its work, in this order.
    void store();
    void acknowledge(link::Listener& listener);
    // Whether it has more work at once.
    bool busy() const { return busy_; }
    // Whether it has no work until the next `take`.
    bool resting() const { return resting_; }

    // Whether kernels are sending it, or are expected to.
    bool is_live() const { return !header_.over && header_.failure.empty(); }
    // Empty if more may come.
    std::optional<std::chrono::microseconds> time_since_end() const;

    // Of its files and its index, and of the batches that have yet to reach them.
    std::uint64_t size() const;
    link::Summary summary() const;
    Streams& streams() { return *streams_; }

private:
    struct Header {
        link::Token token{};
        std::uint32_t sources = 0;
        std::int64_t started = 0;
        double gvt = link::no_gvt;
        bool over = false;        // The output is all that it will ever be.
        std::string failure{};    // Until then, it says which kernel is missing.
        link::Stretch stretch{};  // From version 2. `over` and `sources` are the stretch's.

        static auto fields(auto& self) {
            return std::tie(self.token, self.sources, self.started, self.gvt, self.over, self.failure);
        }
    };
    struct Checkpoint;

    struct Kept {
        link::LogFile::Place place;
        std::uint64_t records = 0;  // once it is fed
        std::string frame{};        // until it is fed or `store` returns
    };

    // The journal is each source's queue, so a kernel never waits for another's output to arrive.
    struct Source {
        link::ReceiveWindow window;
        std::deque<Kept> kept;  // from the first batch that the merge has not finished with
        std::size_t fed = 0;    // how many of them
        std::uint64_t records_fed = 0;
        bool seen = false;  // by this process
    };

    void restore(const Checkpoint& checkpoint);
    void restore(const link::LogFile::Place& place, std::string_view frame);
    void keep(Source& source, const link::LogFile::Place& place, std::string frame = {});
    void begin_stretch(const link::Batch& batch);
    void begin_merge();
    bool has_ending(std::int32_t status) const;
    bool is_resumable() const;
    void merge(std::size_t budget);
    std::size_t feed(std::uint32_t index, Source& source);
    void retire(std::uint32_t index, Source& source);
    void end(const std::string& failure);
    std::string missing(Clock::time_point now) const;
    void checkpoint();

    std::filesystem::path folder_;
    Clock::duration patience_;
    std::uint16_t version_;  // of its journal, which is that of its senders
    Header header_;
    std::map<std::uint32_t, Source> sources_;
    std::optional<Streams> streams_;
    std::optional<outputd::Merge> merge_;  // until the run is over
    std::uint64_t skip_ = 0;               // merged records that the files had at the checkpoint
    std::uint64_t live_bytes_ = 0;         // of the journal: its checkpoint and the kept batches
    std::uint64_t checkpoint_bytes_ = 0;
    Clock::time_point last_taken_ = Clock::now();
    std::optional<std::uint64_t> unsynced_;  // where the frames begin that are not durable yet
    bool changed_ = false;                   // since the checkpoint
    bool busy_ = false;
    bool resting_ = false;
    link::LogFile journal_;  // last, because reading it fills the others
};

}  // namespace tidemark::collector
