// The batches of one source that are not yet acknowledged: the older in a spool on disk, the newer in memory.
#pragma once

#include <deque>
#include <optional>
#include <set>

#include "outputd/link/log_file.h"
#include "outputd/link/wire.h"

namespace tidemark::link {

// What a spool needs to be delivered by another process.
struct Label {
    Sender sender;
    std::string endpoint;

    static auto fields(auto& self) { return std::tie(self.sender, self.endpoint); }
};

bool is_spool(const std::filesystem::path& folder);
// For the spool of a stretch, which need not exist: those of the same run's earlier stretches, oldest first.
std::set<std::filesystem::path> spools_before(const std::filesystem::path& spool);

class Backlog {
public:
    // The spool is made in `spools` when it is first needed, and removed whenever it is empty.
    Backlog(Label label, const std::filesystem::path& spools);
    // Takes over a spool that was left.
    explicit Backlog(const std::filesystem::path& spool);

    void push(std::string entries);
    // It lasts until the next call of any function.
    std::string_view at(std::uint64_t sequence);
    void forget_before(std::uint64_t sequence);
    // Moves batches from memory to the spool, while it stays within `limit`. If this throws, none is lost.
    void spill(std::uint64_t limit);
    // Puts every batch on the disk, durably.
    void save();

    const Label& label() const { return label_; }
    const std::filesystem::path& spool() const { return spool_; }
    std::uint64_t begin() const { return begin_; }
    std::uint64_t end() const { return begin_ + on_disk_.size() + in_memory_.size(); }
    std::size_t memory() const { return memory_; }
    bool has_spooled() const { return !on_disk_.empty(); }

private:
    // A spool is cut into files, so that what is delivered can be freed.
    struct Segment {
        LogFile file;
        std::uint64_t end;  // past its last batch
    };
    struct Spooled {
        Segment* segment;
        LogFile::Place place;
    };

    void lock();
    void load(const std::filesystem::path& path);
    void add_segment();

    Label label_;
    std::filesystem::path spool_;
    Descriptor lock_;
    std::deque<Segment> segments_;
    std::deque<Spooled> on_disk_;
    std::deque<std::string> in_memory_;
    std::string last_read_;
    std::uint64_t begin_ = 0;
    std::uint64_t disk_ = 0;
    std::size_t memory_ = 0;
};

}  // namespace tidemark::link
