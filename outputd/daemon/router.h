// Routes one kernel's committed records to the local merge, to the root daemon on another node, or to the collector.
#pragma once

#include <poll.h>

#include <optional>

#include "outputd/commit/merge.h"
#include "outputd/link/uplink.h"
#include "outputd/records/record_ref.h"
#include "shm/plan.h"

namespace tidemark::outputd {

// The root daemon, that of kernel 0, merges and writes. In a forwarded run it gets only what it still needs.
class Router {
public:
    // `merge` is this daemon's merge, or null if the root daemon is on another node or nothing is merged. `unmerged`
    // gets the records that need no merge. `timed` is as in Device::gives_times.
    Router(const shm::Invitation& invitation, unsigned index, Merge* merge, SequenceVisitor unmerged, bool timed);

    // For a run that turns out to be merged when kernel 0 invites.
    void merge_into(Merge& merge) { merge_ = &merge; }

    // As in Merge.
    void add(Sequence records);
    void add_final(Sequence records);
    void advance(const Mark& mark);
    // These two go to one side only. The first needs a collector.
    void tell_collector(shm::Kind kind, shm::StreamId stream, std::string_view body = {}, double time = shm::no_event);
    void tell_root(shm::StreamId stream, shm::Bytes body);
    void finish(const link::Ending& ending);

    // False while one of the receivers is too far behind.
    bool wants() const;
    // Whether every receiver has taken the run. A collector that is away counts, because there is the spool.
    bool accepted() const;
    // Whether the root daemon has taken all that it was given.
    bool root_has_all() const;
    // Whether this kernel has sent the collector bytes of stdout that it has not flushed since.
    bool stdout_unflushed() const { return stdout_unflushed_; }
    void set_stdout_unflushed(bool unflushed) { stdout_unflushed_ = unflushed; }
    // Whether the collector gets each call's time. It does not change once the run is accepted.
    bool is_timed() const { return to_collector_ && to_collector_->route().timed; }
    bool finished() const { return finished_; }
    // Whether, after `finish`, all is delivered or spooled.
    bool done() const { return finished_ && !to_root_ && !to_collector_; }

    void service();
    // Adds what to poll, and returns for how long at most. Call it last before sleeping.
    std::chrono::microseconds watch(std::vector<pollfd>& watched, std::chrono::microseconds longest);

private:
    bool is_transparent() const {
        return writes_all_ && !to_collector_ && merge_ != nullptr && merge_->is_transparent();
    }
    void show(const shm::Record& record) const;
    bool root_needs(const shm::Record& record) const;
    void follow_stdout(const shm::Record& record);
    void give_root(const shm::Record& record);
    void service_root();
    void service_collector();

    unsigned index_;
    unsigned count_;
    bool writes_all_;
    Merge* merge_;
    SequenceVisitor unmerged_;
    std::optional<link::Uplink> to_root_, to_collector_;
    bool root_reached_ = false;
    bool stdout_unflushed_ = false;
    bool warned_ = false;
    bool finished_ = false;
};

}  // namespace tidemark::outputd
