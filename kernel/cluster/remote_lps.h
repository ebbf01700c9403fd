// The LPs and events of other ranks, for the handlers that run alone on rank 0. It borrows only what they touch.
#pragma once

#include "kernel/cluster/local_lps.h"
#include "kernel/cluster/pager.h"
#include "kernel/lp/remote_heaps.h"

namespace tidemark::kernel {

class RemoteLps final : public RemoteHeaps {
public:
    RemoteLps(CountedNetwork& network, Pager& pager, const World& world, const Groups& groups, const Binding& binding,
              LocalLps& local);

    // When all that was borrowed from the rank has been given back.
    void take_report(unsigned rank, const RankReport& report);
    // By rank.
    std::span<const RankReport::Figures> reports() const { return reports_; }
    // Whether the whole model is so small that rank 0 may hold it.
    bool is_small();

    // Those that it has borrowed, or that handlers have sent since.
    PendingSet& events() { return events_; }
    // If another rank may have an event before this key, it borrows some, and returns true.
    bool borrow_events_before(const Key& key);
    // Before an event or a pass's call. It may give back all else, to make room.
    void prepare(LpId lp);
    void count_vote(LpId lp) { --reports_[binding_.rank_of(lp)].undecided; }
    bool can_all_end() const {
        return std::ranges::all_of(reports().subspan(1), [](const auto& one) { return one.undecided == 0; });
    }

    // From now on until `give_back`, rank 0 has all pages.
    void gather();
    bool is_gathered() const { return is_gathered_; }
    // Speculation has paid, so what paging has cost so far is no sign of what is to come.
    void forget_paging() { fetched_before_ = pager_.bytes_fetched(); }
    // Returns the ranks that got something.
    std::vector<bool> give_back();
    // The same, and those ranks then report.
    void settle();

    GroupId group_of(LpId lp) const override { return groups_.of(lp); }
    std::optional<GroupId> group_at(Address address) override;
    void for_each_chunk(const std::function<void(Extent, GroupId)>& visit) override;
    Heap* heap_at(Address address) override;
    std::uint64_t bytes() const override { return pager_.directory().bytes(); }
    void fetch_from(Address address) override {
        if (!is_gathered_) pager_.fetch_from(address);
    }
    void fetch_all_of(const Heap& heap) override;
    void pin_from(Address address) override {
        if (group_at(address)) pager_.pin_from(address);
    }
    void replicate(Extent bytes) override { pager_.replicate(bytes); }

    // With what rank 0's own LPs have taken since it was last looked at.
    Directory& directory();

private:
    void borrow(LpId lp);
    void borrow_range(std::uint32_t begin, std::uint32_t end);
    void make_room();
    void forget_borrowed();

    CountedNetwork& network_;
    Pager& pager_;
    const World& world_;
    const Groups& groups_;
    const Binding& binding_;
    LocalLps& local_;
    std::vector<RankReport::Figures> reports_;

    Pool pool_;
    PendingSet events_{pool_};
    std::vector<std::uint32_t> event_batches_;  // by rank: how many to borrow next
    unsigned earliest_rank_ = 1;                // of the reports
    std::vector<bool> is_borrowed_;
    std::vector<LpId> borrowed_;
    std::size_t misses_ = 0;
    std::uint64_t fetched_before_ = 0;
    bool is_gathered_ = false;
    bool has_pinned_ = false;  // since `give_back`
    LpId last_found_{};        // by `heap_at`
};

}  // namespace tidemark::kernel
