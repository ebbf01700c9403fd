// Lends rank 0 the pages of other ranks' LPs while no worker runs. A page that it has not fetched faults.
#pragma once

#include <csignal>

#include "kernel/base/extent_set.h"
#include "kernel/cluster/directory.h"

namespace tidemark::kernel {

// One for the process. It goes on after a run, because `main` may follow pointers into what LPs have left.
class Pager {
public:
    explicit Pager(CountedNetwork& network) : network_(network) {}

    void begin_run();
    // Also at a pause. `may_be_reached`: `main` or a library may hold a pointer into an LP's heap.
    void end_run(bool may_be_reached);
    // Before the next run: fetches what is still in use of the last, and keeps it for good.
    void end_paging();
    // The same with nothing fetched, for when the other ranks are gone.
    void abandon();

    Directory& directory() { return directory_; }
    // What the rank can still take of its slice.
    void set_unused(unsigned rank, Extent unused) { unused_[rank] = unused; }
    // Fresh pages for a group of another rank, from that one's slice. Null if it has no more.
    std::byte* take(GroupId group, std::size_t size);

    void fetch(Extent bytes);
    // To the end of its chunk.
    void fetch_from(Address address);
    // These two are as in RemoteHeaps.
    void pin_from(Address address);
    void replicate(Extent bytes);
    void fetch_pinned();
    // What a child of `fork` may need. It can fetch nothing.
    void set_before_fork(std::function<void()> fetch) { before_fork_ = std::move(fetch); }

    std::size_t resident_bytes() const { return resident_bytes_; }
    // In this run.
    std::uint64_t bytes_fetched() const { return bytes_fetched_; }
    // Returns all pages to their ranks, and marks those in `ranks`.
    void write_back(std::vector<bool>& ranks);
    // These two surround a time in which workers run. No page may be resident.
    void suspend();
    void resume();

private:
    using ByRank = std::map<unsigned, std::vector<Extent>>;

    static bool on_fault(Address address);
    static void on_signal(int signal, siginfo_t* info, void* context);
    void add_remote_parts(Extent pages, ByRank& parts);
    void protect(Extent pages) const;
    void fetch_pages(Extent pages);
    void receive(unsigned rank, std::span<const Extent> extents);
    Extent pages_for_fault(Address address);

    CountedNetwork& network_;
    std::recursive_mutex mutex_;  // A thread of the model's own may fault too.
    const pid_t process_ = getpid();
    bool is_active_ = false;
    struct sigaction previous_action_ {};
    Directory directory_;
    std::vector<Extent> unused_;  // by rank
    ExtentSet resident_;
    ExtentSet replicas_;
    ExtentSet pinned_;
    std::size_t resident_bytes_ = 0;
    std::uint64_t bytes_fetched_ = 0;
    std::size_t faults_ = 0;  // since the last write-back
    Extent last_fault_;       // what was fetched for it
    std::function<void()> before_fork_;
};

}  // namespace tidemark::kernel
