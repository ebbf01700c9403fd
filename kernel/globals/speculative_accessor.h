// One worker's use of shared memory while it speculates. What the WriteMap allows is recorded, and anything else
// abandons the event, to run alone. No real memory that another LP's handler may read changes meanwhile.
#pragma once

#include <array>
#include <unordered_map>

#include "kernel/calls/footprint.h"
#include "kernel/execution/accessor.h"
#include "kernel/globals/change_tracker.h"
#include "kernel/globals/store_saver.h"
#include "kernel/globals/word_owners.h"

namespace tidemark::kernel {

class SpeculativeAccessor : public Accessor {
public:
    // These two are for the worker's thread.
    void begin_phase(Versions* versions, const void* stack_top = nullptr);
    static void end_phase() { leave_thread(); }

    // After `begin_phase`, for a worker that undoes single steps by the StoreSaver's log.
    void use_adopted_memory();
    // The same, for any worker that is one of so many in the run.
    void share_references(std::uint32_t workers) { workers_ = workers; }
    // For the coming event, whose LP has no checkpoint.
    void log_stores(Heap& heap, std::size_t image_size) {
        store_saver_.begin(heap, image_size);
        activity_.other = 1;
        set_own({});
    }
    StoreSaver& store_saver() { return store_saver_; }

    // Whether `finish` must be called after this handler, however it ended.
    bool is_busy() const { return (activity_.writing | activity_.other) != 0; }
    bool has_only_pending_writes() const { return activity_.other == 0; }
    std::size_t close_pending_writes() {
        activity_.writing = 0;
        return changes_.pending_writes().close();
    }
    // Gives the handler's AccessSet, or null.
    std::unique_ptr<AccessSet> finish();
    ChangeTracker& changes() { return changes_; }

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

protected:
    // From now on, every access to an LP heap calls the kernel.
    void watch_all_heaps() { watches_all_heaps_ = true; }
    // It is then told of one to another LP's that shared memory does not lead to.
    virtual void reach_other_lp() {}

private:
    struct Copy {
        std::vector<std::byte> room;
        std::byte* bytes = nullptr;
        Extent of;
    };

    // An update of a static variable that the write map is known to allow, and that needs no versions.
    struct KnownUpdate {
        Address address = 0;
        std::uint8_t size = 0;
        Operation operation{};
        PendingWrites::Kind kind{};
    };

    KnownUpdate& known_at(Address address) { return known_updates_[address / sizeof(int) % known_updates_.size()]; }
    void lend(Extent bytes) override;
    void releasing(const void* block) override;
    bool may_lead_to_unpublished(Address pointer) const override;
    void interrupt(const char* reason) override;
    void set_windows();

    bool is_events_own(Address address) const;
    bool is_shared(Address address);
    bool is_published(Address address);
    void enter_own_segment(Address address, Extent guarded);
    void before_own_store(Address address, std::size_t size);
    bool is_adopted(Extent bytes, bool writes);
    bool has_spare_reference(Address count);
    bool is_unwritten(Address address, std::size_t size);
    bool allows(const Footprint::Access& access);
    void record_stores(const Copy& copy);
    Copy& make_copy(Extent bytes);
    void lay_versions_over(const Copy& copy);
    void update_first(Address address, std::uint64_t operand, std::uint8_t size, Operation operation);
    void update_anew(Address address, std::uint64_t operand, std::uint8_t size, Operation operation);
    void record(const Change& change, bool is_versioned);
    bool begin_writing();
    void pending_write(const Change& change, PendingWrites::Kind kind);
    AccessSet& access_set();

    // What the running handler has done. Side by side, they are tested as one.
    struct Activity {
        std::uint8_t writing;  // `writing_key_` is its event's
        std::uint8_t other;
    };

    Activity activity_{};
    const Key* writing_key_ = nullptr;
    const SharedMemory* shared_ = nullptr;
    WriteMap::Cursor cursor_;
    std::array<KnownUpdate, 64> known_updates_{};
    Extent clear_part_;
    bool watches_all_heaps_ = false;
    const char* volatile interrupted_because_ = nullptr;  // set by a signal handler
    Callees callees_;
    Footprint footprint_{callees_};
    std::uint64_t library_changes_ = 0;
    std::size_t hint_ = 0;
    ChangeTracker changes_;
    StoreSaver store_saver_;
    const WordOwners* owners_ = nullptr;  // null unless it may use adopted memory, and there is some
    std::uint32_t workers_ = 0;
    std::unordered_map<Address, std::int64_t> references_dropped_;  // in this phase, that the same event had not added

    std::array<Copy, contract::most_copies> copies_;
    std::size_t copies_made_ = 0;
    const Copy* storing_ = nullptr;  // between `write` and `written`
    std::vector<std::byte> before_;  // what that copy held, if only a part of it is written
};

}  // namespace tidemark::kernel
