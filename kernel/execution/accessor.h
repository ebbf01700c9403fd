// The interface through which instrumented code shows the kernel its accesses and calls. Each thread has its own.
#pragma once

#include <array>
#include <vector>

#include "common/library_scope.h"
#include "kernel/execution/call.h"

// With these, instrumented code makes no call. They stay so in a sequential run, and on a model's own threads.
inline constexpr tidemark::contract::Windows tidemark_all_private{{}, {0, UINTPTR_MAX}, {}, {}};
extern "C" constinit thread_local tidemark::contract::Windows tidemark_shared_windows;
extern "C" constinit thread_local std::array<const void*, tidemark::contract::cached_callees> tidemark_shared_callees;

namespace tidemark::kernel {

// The stores that instrumented assembly has made outside the LP's heap and the stack, while an event runs alone.
struct StoreLog {
    struct Store {
        Address address;  // 0: anywhere
        std::size_t size;
    };

    std::size_t count = 0;
    std::size_t room = 0;  // 0 except in such an event
    std::array<Store, 64> stores{};
};

extern "C" constinit thread_local StoreLog tidemark_shared_stores;
// Where the stack ended when instrumented assembly called a foreign function that has yet to return, or 0.
extern "C" constinit thread_local Address tidemark_shared_foreign_frame;

// While it is on, a short store outside the LP heaps and the stack only matters if it is of a pointer into an LP heap.
struct PointerWatch {
    bool is_on = false;
    Extent storing{};
    Extent unpublished{};              // Blocks elsewhere are not freed unseen.
    std::array<Address, 256> noted{};  // places that the accessor has been shown
};

inline constinit thread_local PointerWatch pointer_watch;

// It is called only from a handler. plugin/contract.h tells what each call means.
class Accessor {
public:
    Accessor() = default;
    virtual ~Accessor() = default;
    Accessor(const Accessor&) = delete;
    Accessor& operator=(const Accessor&) = delete;

    // Null outside a handler, and in Tidemark's own work, which may use the model's instances of templates.
    static Accessor* for_call();

    virtual const void* read(const void* address, std::size_t size) = 0;
    virtual const void* read_text(const char* text, std::size_t limit) = 0;
    virtual void* write(void* address, std::size_t size, contract::Write extent) = 0;
    virtual void* written(void* result) = 0;
    // A Change, in registers: through memory, it would be read in wider pieces than it was written in, which stalls.
    virtual void update(Address address, std::uint64_t operand, std::uint8_t size, Operation operation) = 0;
    virtual void pass(const void* callee, const void* address, std::size_t size, contract::Use use) = 0;
    // Returns whether the callee's allocations are to stay out of the LP's heap.
    virtual bool call(Call& call) = 0;
    // Comes before a store of instrumented assembly for which the log has no room.
    virtual void store(StoreLog::Store store) = 0;
    virtual void use_thread_local(Extent bytes, const char* name) = 0;
    virtual void use_anywhere(contract::Use use) = 0;
    virtual bool drop_reference(int* /*count*/) { return false; }
    // For the PointerWatch. Returns whether it need not be shown this place again.
    virtual bool note_pointer_at(Address /*place*/) { return false; }

    // As `use_thread_local`, for a variable whose place is not known.
    void use_any_thread_local(const char* name);
    // Gives the token for `tidemark_shared_returned`.
    static void* before_call(Call& call, contract::Source source);

    // These two surround a handler that runs alone.
    static void open_store_log() {
        tidemark_shared_stores.room = tidemark_shared_stores.stores.size();
        tidemark_shared_foreign_frame = 0;
    }
    static void close_store_log() {
        tidemark_shared_stores.room = 0;
        if (tidemark_shared_stores.count != 0) for_call()->read_store_log();
    }

    // While it lives, this thread's accessor is the one for actions, if there is such.
    class ForAction {
    public:
        ForAction();
        ~ForAction();
        ForAction(const ForAction&) = delete;
        ForAction& operator=(const ForAction&) = delete;

    private:
        Accessor* handlers_;
    };
    // Comes before each action.
    static void give_to_action(Extent data);

    // An event that ran alone may have written anywhere.
    static void note_unseen_write();
    // Whether another LP could follow this pointer into the Region unseen.
    static bool needs_guard_if_carried(Address pointer);
    // For a signal handler: the event is to be abandoned at its next access to memory.
    static void interrupt_this_thread(const char* reason);

    // The handler is about to free or resize a block.
    static void before_release(const void* block) {
        const Address address = address_of(block);
        if (pointer_watch.is_on ? pointer_watch.unpublished.contains(address)
                                : tidemark_shared_windows.own.contains(address))
            return;
        if (Accessor* accessor = for_call(); accessor != nullptr && block != nullptr) accessor->releasing(block);
    }
    // Offers a block of another LP's that the handler frees. False if that is a mistake, or must wait.
    virtual bool release_foreign(void* /*block*/) { return false; }
    // This memory, such as an exception's, is the running event's own.
    static void lend_to_event(const void* bytes, std::size_t size) {
        if (Accessor* accessor = for_call(); accessor != nullptr) accessor->lend(Extent::of(bytes, size));
    }

protected:
    // For one accessor to call another's.
    static void begin_actions_of(Accessor& other) { other.begin_actions(); }
    static void end_actions_of(Accessor& other) { other.end_actions(); }

    virtual void lend(Extent bytes) = 0;
    virtual void read_store_log() {}
    virtual void releasing(const void* block) = 0;
    virtual bool may_lead_to_unpublished(Address /*pointer*/) const { return false; }
    virtual void interrupt(const char* /*reason*/) {}
    virtual void begin_actions() {}
    virtual void end_actions() {}
    virtual void next_action(Extent /*data*/) {}

    // `stack_top` is where the frames end that handlers cannot share, or null for all of this thread's.
    void take_thread(const void* stack_top);
    static void leave_thread();
    static void set_watched(Extent watched, contract::LoadFilter load_filter);
    // On this thread, `call` need not be called for it again.
    static void skip_calls_of(const void* callee);
    static void set_own(Extent own) { tidemark_shared_windows.own = {own.begin, own.size()}; }

    bool is_private(Address address) const {
        return stack_.contains(address) || is_thread_local(address) || any_holds(lent_, address);
    }
    // Those that lie in the thread's stack do not count.
    bool is_thread_local(Address address) const { return any_holds(thread_locals_, address); }
    contract::Window stack() const { return stack_; }
    std::span<const Extent> lent() const { return lent_; }
    void add_lent(Extent bytes);
    void forget_lent() { lent_.clear(); }

private:
    static bool any_holds(const std::vector<Extent>& extents, Address address) {
        return !extents.empty() && std::ranges::any_of(extents, [&](Extent one) { return one.contains(address); });
    }

    contract::Window stack_{};
    std::vector<Extent> thread_locals_;
    std::vector<Extent> lent_;
};

}  // namespace tidemark::kernel
