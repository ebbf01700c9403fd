// The shared memory of one run: all that lies outside LP heaps, thread-locals and the handlers' own stack. It watches
// the handlers that run alone on this thread, and from them decides what the workers may do with it.
#pragma once

#include <string>
#include <unordered_set>

#include "kernel/base/extent_set.h"
#include "kernel/base/floating_point.h"
#include "kernel/calls/footprint.h"
#include "kernel/events/action.h"
#include "kernel/execution/accessor.h"
#include "kernel/execution/carried_pointers.h"
#include "kernel/globals/exposed_heaps.h"
#include "kernel/globals/published_blocks.h"
#include "kernel/globals/word_owners.h"
#include "kernel/globals/write_log.h"
#include "kernel/globals/write_map.h"
#include "kernel/lp/pass.h"
#include "kernel/memory/nursery.h"
#include "kernel/memory/region.h"

namespace tidemark::kernel {

class SharedMemory final : public Accessor {
public:
    enum class Reach : std::uint8_t { one_thread, threads, ranks };

    // Make it on the stack of the thread that runs handlers alone. `events_alone` counts those, the running one too.
    // `remote` is for ranks.
    SharedMemory(const World& world, Reach reach, std::function<std::uint64_t()> events_alone, bool may_adopt = false,
                 RemoteHeaps* remote = nullptr);
    ~SharedMemory() override;

    // Other ranks see it in their copy of rank 0's memory.
    static const SharedMemory& current() { return *current_; }

    // Whether shared memory has led to a block of an LP's in any earlier run.
    static bool has_published() { return has_published_; }

    // Whether some handlers are not instrumented, on the user's word that they change only their own LP.
    static bool is_unchecked();

    bool can_speculate() const;
    // Before a phase of speculation. Returns whether a replay could now read other values than its step did, so that no
    // checkpoint may be used again.
    bool prepare();
    // After the phase. Clears the write logs.
    void settle(std::span<WriteLog* const> write_logs, std::uint64_t events_speculated);
    // The same after a pass's calls.
    void settle(std::span<WriteLog* const> write_logs) { settle(write_logs, events_speculated_); }
    // Until the next phase or `watch_all`, only stores of pointers are watched. A long run of events alone learns
    // little more from the rest, and is then about as fast as a sequential run.
    void watch_only_pointers();
    void watch_all();
    // Makes this the thread's accessor again.
    void resume();

    // For a scheduler that keeps no steps, in a run that began with another. Adopted words become plain shared memory.
    void stop_adopting() {
        write_map_ = WriteMap(memory_);
        allocated_by_actions_.clear();
        changed_ = true;
        show_changes();
    }

    // For the next stretch of a saved run, after `watch_all`: as on ranks, or with null as on threads. Once it has been
    // on ranks and `may_lead_to_lps`, it must stay so, because only threads keep track of every such pointer.
    void go_on_with(RemoteHeaps* remote);
    Reach reach() const { return reach_; }

    // These four are for ranks. The first comes before each handler that runs alone.
    void begin_handler(const Heap& heap);
    // Returns whether its calls may be speculated on.
    bool begin_pass(const Pass& pass);
    void end_pass();
    // The blocks of LPs that every rank needs a copy of.
    std::vector<Extent> constants() const { return exposed_->constants(); }

    // Whether `main` or a library may hold a pointer into an LP's heap.
    bool may_lead_to_lps() const { return published_.has_roots() || !suspects_.empty(); }
    // Whether an LP may hold one into another's, by that way or from an event.
    bool may_lps_reach_others() const { return may_lead_to_lps() || carried_pointers == CarriedPointers::some; }
    const Symbols& symbols() const { return symbols_; }
    const WriteMap& write_map() const { return write_map_; }
    const PublishedBlocks& published() const { return published_; }
    const WordOwners& owners() const { return owners_; }
    // Whether handlers read what others write, which only a scheduler with steps allows.
    bool needs_steps() const { return write_map_.has_versions() || !owners_.empty(); }
    // Whether instrumentation shows all that a handler writes in its LP's heap.
    bool sees_all_stores() const { return sees_all_stores_; }
    Extent watched() const { return write_map_.hull().joined(watched_heaps()); }
    contract::LoadFilter load_filter() const {
        return watched_heaps().empty() ? write_map_.load_filter() : LoadFilter::passing_nothing();
    }
    // Whether the accesses of this action will be seen.
    bool can_watch(ActionFunction function) const {
        return symbols_.is_instrumented(reinterpret_cast<const void*>(function));
    }
    std::uint64_t library_changes() const { return library_changes_; }
    bool environment_is_constant() const { return environment_is_constant_; }
    bool events_write() const { return events_write_; }
    // Whether real memory may change in the coming phase. A block of an LP's may not, because a rollback restores it.
    bool may_change_meanwhile() const {
        return reach_ == Reach::threads && !write_map_.hull().empty() && !published_.has_shared();
    }
    // A worker asks for a pause when its write log holds this many changes.
    std::size_t write_log_limit() const { return std::size_t{1} << (reach_ == Reach::ranks ? 19 : 16); }

    const void* read(const void* address, std::size_t size) override;
    const void* read_text(const char* text, std::size_t limit) override;
    void* write(void* address, std::size_t size, contract::Write extent) override;
    void* written(void* result) override;
    void update(Address address, std::uint64_t operand, std::uint8_t size, Operation operation) override;
    void pass(const void* callee, const void* address, std::size_t size, contract::Use use) override;
    bool call(Call& call) override;
    void store(StoreLog::Store store) override;
    void use_thread_local(Extent bytes, const char* name) override;
    void use_anywhere(contract::Use use) override;
    bool drop_reference(int* count) override;
    bool note_pointer_at(Address place) override;
    bool release_foreign(void* block) override;
    bool may_lead_to_unpublished(Address pointer) const override;

private:
    friend class ActionAccessor;

    void begin_actions() override;
    void end_actions() override;
    void next_action(Extent data) override { lend(data); }
    void take_from_actions(Extent bytes);
    void lend(Extent bytes) override;
    void read_store_log() override;
    void releasing(const void* block) override;

    bool touch(Address address, contract::Use use);
    bool touch_published(const PublishedBlocks::Block& block, contract::Use use);
    void touch_exposed(Address address, contract::Use use);
    void touch_unpublished(Address address, contract::Use use);
    bool watches_all_heaps() const {
        return (published_.guards_all() || (exposed_ && published_.has_roots())) && !pointer_watch.is_on;
    }
    Extent watched_heaps() const {
        return published_.guards_all() ? Extent{Region::begin(), Region::end()} : published_.owned_hull();
    }
    void add_root(Address pointer, const char* name);
    void note_first_root();
    void swap_writes();
    bool find_footprint(const Call& call, const Callee& callee);
    void fetch_arguments(const Call& call);
    void fetch_for_foreign(const Call& call);
    void pin_if_kept(const Call& call);
    void note_read(Extent bytes);
    bool is_adopted_by_running_lp(Extent bytes, bool writes, Operation operation = Operation::set);
    void adopt_outside_state(const Model& model);
    static bool is_in_running_heap(const void* address);
    bool keeps_pointer_to_itself(Address place);
    void follow_adoptions();
    void note_store(StoreLog::Store store);
    void learn_write(Extent bytes, Operation operation);
    bool is_foreseen(Extent bytes, Operation operation);
    void review_write_map();
    const Area* thread_local_at(Address address) const;
    void note_library_access(const Footprint::Access& access);
    void before_foreign_call(const Call& call);
    void follow_libraries();
    void review_environment();
    bool is_on_every_rank(Address address) const;
    void look_for_roots(Extent bytes, bool is_adopted = false);
    void look_for_roots_if_mapped(Address word, Address& mapped_page);
    void look_at_suspects();
    Area area_at(Address address);
    void blame(const char* name);
    bool is_learning() const;
    std::uint64_t now();
    void show_changes();

    static inline constinit const SharedMemory* current_ = nullptr;
    static inline constinit bool has_published_ = false;

    struct Writes {
        WriteMap write_map;
        bool events_write;
    };

    Reach reach_;
    RemoteHeaps* remote_;
    const std::function<std::uint64_t()> events_alone_;
    const Symbols symbols_;
    const std::uint64_t memory_;  // the write map's
    const bool sees_all_stores_;
    const bool may_adopt_;  // on threads
    WriteMap write_map_;
    WordOwners owners_;
    WriteMap::Cursor cursor_;
    std::uint64_t next_review_ = 16 * memory_;
    PublishedBlocks published_;
    std::optional<ExposedHeaps> exposed_;            // on ranks
    Writes other_writes_{WriteMap(memory_), false};  // of passes, or during one, of events
    Pass::Kind last_pass_ = Pass::Kind::initialisation;
    bool is_in_pass_ = false;
    std::vector<Area> thread_locals_used_;
    std::size_t hint_ = 0;
    std::uint64_t events_speculated_ = 0;
    std::uint64_t now_ = 0;
    Callees callees_;
    Footprint footprint_{callees_};
    std::uint64_t library_changes_ = 0;
    std::uint64_t first_after_phase_ = 0;  // the event that ended the last phase, as `now` counts
    FloatingPointState floating_point_;    // the model's, in the last phase
    bool environment_is_constant_ = true;
    bool ignores_reads_ = false;
    std::unordered_set<Address> pointer_places_;  // that the PointerWatch has shown
    bool changed_ = false;                        // since `prepare`
    bool events_write_ = false;
    std::vector<const char*> blamed_;  // for the running event
    const std::unique_ptr<Nursery> nursery_ = std::make_unique<Nursery>();

    Accessor* for_actions_ = nullptr;
    bool watches_actions_ = false;    // It is the thread's.
    ExtentSet allocated_by_actions_;  // No handler can reach these but through reserved memory.
    ExtentSet used_by_handlers_;      // what they have taken back from the reserved memory

    Extent storing_;              // between `write` and `written`
    bool store_is_news_ = false;  // to the write map
    bool store_is_adopted_ = false;
    std::uint64_t overwritten_ = 0;  // the first bytes that were there
    std::vector<Extent> suspects_;   // where libraries may have stored pointers, in the last event to call one
};

}  // namespace tidemark::kernel
