#include "kernel/cluster/follower.h"

#include <tidemark/output.h>

#include "kernel/cluster/local_lps.h"
#include "kernel/cluster/paused_lps.h"
#include "kernel/execution/crash_guard.h"
#include "kernel/execution/interruption.h"
#include "kernel/execution/library_allocation.h"
#include "kernel/lp/image.h"
#include "kernel/saving/triggers.h"
#include "kernel/study/remote.h"

namespace tidemark::kernel {
namespace {

// This rank's part in one run.
class FollowerRun {
public:
    FollowerRun(CountedNetwork& network, const Setup& setup, Profile& profile)
        : network_(network),
          world_(setup.world->model, *setup.world, setup.world->profile != nullptr ? &profile : nullptr),
          scheduler_(setup.scheduler),
          worker_pool_(world_, *setup.binding, setup.scheduler, &network),
          local_(network, world_, *setup.groups, worker_pool_,
                 [](GroupId /*group*/, std::size_t size) { return Region::take_pages(size); }) {
        route_library_allocation(Declarations());
    }

    void report(bool foresees_copies) { packer_to(network_, 0)(local_.report(foresees_copies ? scheduler_ : nullptr)); }

    void speculate(const Setup& setup) {
        const auto phase = unpacker_from(network_, everyone).next<Phase>();
        follow_setup(setup);
        worker_pool_.begin_phase(phase);
        worker_pool_.end_phase();
        tidemark_settle();
        Packer out = packer_to(network_, 0);
        out(local_.report(scheduler_));
        write_logs(out, worker_pool_.write_logs());
    }

    void make_pass(const Setup& setup, const Pass& pass, std::uint32_t first) {
        follow_setup(setup);
        const bool all_answers = local_.make_pass(pass, first).all_answers;
        tidemark_settle();
        Packer out = packer_to(network_, 0);
        out(local_.report(nullptr));
        write_logs(out, {&local_.write_log()});
        out(all_answers);
    }

    void migrate(const Setup& setup, std::span<const Move> moves, std::span<const Chunk> chunks) {
        local_.migrate(moves, chunks, *setup.binding, scheduler_ = setup.scheduler);
        report(false);
    }

    // The orders that come with no Setup.
    void obey(Order order, Unpacker& in) {
        switch (order) {
            case Order::report: return report(in.next<bool>());
            case Order::loads: return packer_to(network_, 0)(worker_pool_.take_worker_loads());
            case Order::lend_events: return lend_events(in.next<std::uint32_t>());
            case Order::lend_lps: return lend_lps(in);
            case Order::take_back: return take_back(in);
            case Order::retire: return worker_pool_.give_memory_back();
            case Order::leave_behind: return leave_behind();
            default: throw std::runtime_error("rank 0 has given an unknown order");
        }
    }

    PausedLps::Summary put_away(PausedLps& paused, const std::string& part) {
        return paused.put_away(world_, worker_pool_, part);
    }
    void bring_back(PausedLps& paused) { paused.bring_back(world_, worker_pool_); }

    std::vector<LpRollbacks> rollbacks() const { return most_rolled_back(world_); }

private:
    void follow_setup(const Setup& setup) {
        worker_pool_.regroup(*setup.binding, scheduler_ = setup.scheduler);
        if (setup.ends_intervals) worker_pool_.end_intervals();
        tidemark_speculate();
        tidemark_take_files(setup.files);
    }

    static void write_logs(Packer& out, const std::vector<WriteLog*>& logs) {
        out(logs.size());
        for (WriteLog* write_log : logs) {
            out(*write_log);
            write_log->clear();
        }
    }

    void lend_events(std::uint32_t count) {
        std::vector<const Event*> events;
        std::vector<std::pair<PendingSet*, Event*>> taken;
        PendingSet* set = local_.earliest();
        for (std::size_t bytes = 0; set != nullptr && events.size() < count && bytes < piece_size;
             set = local_.earliest()) {
            events.push_back(taken.emplace_back(set, set->peek()).second);
            bytes += events.back()->size;
            set->pop();
        }
        Packer out = packer_to(network_, 0);
        write_events(out, events);
        out(set != nullptr ? set->peek()->key : Key::never());
        for (const auto& [its_set, event] : taken) its_set->release(event);
    }

    void lend_lps(Unpacker& in) {
        const auto begin = in.next<std::uint32_t>();
        const auto end = in.next<std::uint32_t>();
        std::vector<LpImage> images;
        for (std::uint32_t lp = begin; lp < end; ++lp) {
            if (worker_pool_.runs(LpId{lp})) images.push_back(LpImage::of(LpId{lp}, world_[LpId{lp}]));
        }
        packer_to(network_, 0)(images);
    }

    void take_back(Unpacker& in) {
        for (const LpImage& image : in.next<std::vector<LpImage>>()) {
            Lp& lp = world_[image.id];
            Worker& worker = worker_pool_.worker_of(image.id);
            worker.hand_over(lp);
            if (image.can_end && !lp.can_end) worker.count_undecided(-1);
            image.apply_to(lp);
        }
        read_events(in, std::bind_front(&LocalLps::accept, &local_));
    }

    void leave_behind() {
        std::vector<Region::Leftover> leftovers;
        for (std::uint32_t lp = 0; lp < world_.lps; ++lp) world_[LpId{lp}].state.heap.leave_behind(leftovers);
        packer_to(network_, 0)(leftovers);
    }

    CountedNetwork& network_;
    const World world_;
    const CrashGuard guard_;
    const Scheduler* scheduler_;
    WorkerPool worker_pool_;
    LocalLps local_;
};

class Follower {
public:
    Follower(CountedNetwork& network, MemoryCopy& memory_copy) : network_(network), memory_copy_(memory_copy) {}

    // Returns whether more follow.
    bool obey_next() {
        Unpacker in = unpacker_from(network_, 0);
        const auto order = in.next<Order>();
        switch (order) {
            case Order::attach: attach(in); break;
            case Order::replicate: serve_replications(network_); break;
            case Order::begin: begin(); break;
            case Order::speculate: run_->speculate(receive_setup()); break;
            case Order::pass: make_pass(in); break;
            case Order::migrate: migrate(in); break;
            case Order::read_pages: read_pages(in); break;
            case Order::write_pages: write_pages(in); break;
            case Order::detach: detach(); break;
            case Order::leave: end_run(); break;
            case Order::take_slice: take_slice(in.next<Extent>()); break;
            case Order::put_away: answer(run_->put_away(paused_, in.next<std::string>())); break;
            case Order::finish_part: answer(paused_.finish_part(in.next<std::vector<Extent>>())); break;
            case Order::check_parts: check_parts(in); break;
            case Order::load_pages: load(in); break;
            case Order::bring_back: run_->bring_back(paused_); break;
            default: run_->obey(order, in);
        }
        return order != Order::leave;
    }

private:
    template <class Value>
    void answer(const Value& value) {
        packer_to(network_, 0)(value);
    }

    Setup receive_setup() {
        Unpacker in = unpacker_from(network_, everyone);
        memory_copy_.receive(in);
        return in.next<Setup>();
    }

    // What is still in use of earlier runs is on rank 0 by now. In a saved run, rank 0 must see every file's opening.
    void attach(Unpacker& in) {
        const auto pages = in.next<OldPages>();
        if (pages != OldPages::keep) Region::close_all_pages();
        Region::open_slice(pages == OldPages::reuse);
        constexpr auto see_nothing = [](int /*directory*/, const char* /*path*/, int /*flags*/) {};
        tidemark_on_file_use(in.next<bool>() ? +see_nothing : nullptr);
        network_.traffic() = {};
        const tidemark_kernel kernel{nullptr, network_.rank(), network_.ranks(), in.next<std::uint32_t>()};
        const auto invitation = in.next<std::string>();
        const tidemark_options options{sizeof options, invitation.c_str(), nullptr, false};
        if (tidemark_attach_with(&kernel, &options) != 0) throw std::runtime_error(tidemark_attach_error());
    }

    void begin() {
        run_.emplace(network_, receive_setup(), profile_);
        run_->report(false);
    }

    void make_pass(Unpacker& in) {
        const auto pass = in.next<Pass>();
        const auto first = in.next<std::uint32_t>();
        run_->make_pass(receive_setup(), pass, first);
    }

    void migrate(Unpacker& in) {
        const auto moves = in.next<std::vector<Move>>();
        const auto chunks = in.next<std::vector<Chunk>>();
        run_->migrate(receive_setup(), moves, chunks);
    }

    void read_pages(Unpacker& in) {
        const auto extents = in.next<std::vector<Extent>>();
        Packer out = packer_to(network_, 0);
        for (const Extent pages : extents) network_.traffic().state_bytes += write_memory(out, pages);
    }

    static void write_pages(Unpacker& in) {
        Region::take_up_to(in.next<Address>());
        for (const Extent pages : in.next<std::vector<Extent>>()) read_memory(in, pages);
    }

    static void take_slice(Extent addresses) {
        leave_signals_to_rank_0();
        Region::move_slice(addresses);
    }

    void check_parts(Unpacker& in) {
        const auto folder = in.next<std::string>();
        answer(fault_of_parts(folder, in.next<std::vector<SavedPart>>()));
    }

    void load(Unpacker& in) {
        const auto parts = in.next<std::vector<std::string>>();
        load_pages(parts, in.next<std::vector<Extent>>());
        paused_.find_in(parts);
    }

    void end_run() {
        run_.reset();
        tidemark_detach();
        if (!Interruption::happened()) cut_short = stop_from_outside = false;
    }

    void detach() {
        const auto rollbacks = run_ ? run_->rollbacks() : std::vector<LpRollbacks>{};
        end_run();
        packer_to(network_, 0)(std::exchange(profile_, {}).counts, rollbacks);
    }

    CountedNetwork& network_;
    MemoryCopy& memory_copy_;
    Profile profile_;
    PausedLps paused_;
    std::optional<FollowerRun> run_;
};

}  // namespace

void follow(CountedNetwork& network, MemoryCopy& memory_copy) {
    packer_to(network, 0)(hello_of_this_rank(memory_copy.fingerprint()));
    for (Follower follower(network, memory_copy); follower.obey_next();) continue;
}

}  // namespace tidemark::kernel
