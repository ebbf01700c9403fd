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

// After any exception but Refused and Malformed, the object is of no use: load the run again.
class Run {
public:
    static bool exists(const std::filesystem::path& folder);
    // Makes the whole folder or none of it. Throws Refused if something has its name.
    static void create(const std::filesystem::path& folder, const link::Sender& sender);
    // `patience` is how long a kernel's connection may stay closed before the run shows as failed.
    Run(const std::filesystem::path& folder, Clock::duration patience);
    Run(const Run&) = delete;
    Run& operator=(const Run&) = delete;
    ~Run() = default;

    void take(const link::Peer& peer, const link::Batch& batch);
    // Stores what was taken, and acknowledges it.
    void work(link::Listener& listener);
    // Whether `work` has more to do at once.
    bool busy() const { return busy_; }
    // Whether `work` has nothing to do until the next `take`.
    bool resting() const { return resting_; }

    // Of its files, and of the batches that have yet to reach them.
    std::uint64_t size() const;
    link::Summary summary() const;
    const Streams& streams() const { return *streams_; }

private:
    struct Header {
        link::Token token{};
        std::uint32_t sources = 0;
        std::int64_t started = 0;
        double gvt = link::no_gvt;
        bool over = false;      // The output is all that it will ever be.
        std::string failure{};  // Until then, it says which kernel is missing.

        static auto fields(auto& self) {
            return std::tie(self.token, self.sources, self.started, self.gvt, self.over, self.failure);
        }
    };
    struct Checkpoint;

    struct Kept {
        link::LogFile::Place place;
        std::uint64_t records = 0;  // once it is fed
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
    void keep(Source& source, const link::LogFile::Place& place);
    void merge(std::size_t budget);
    std::size_t feed(std::uint32_t index, Source& source);
    void retire(std::uint32_t index, Source& source);
    void end(const std::string& failure);
    std::string missing(Clock::time_point now) const;
    void checkpoint();

    std::filesystem::path folder_;
    Clock::duration patience_;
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
