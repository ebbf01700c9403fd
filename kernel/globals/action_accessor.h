// What actions do with shared memory while events speculate. They may read what events do not write, and write what is
// reserved for them or what they have allocated. Before anything else the workers are stopped, and from what an action
// does while they are at rest this learns what to reserve.
#pragma once

#include "kernel/execution/action_executor.h"
#include "kernel/globals/shared_memory.h"

namespace tidemark::kernel {

class ActionAccessor final : public Accessor {
public:
    // Make it on the stack, beside `shared`.
    ActionAccessor(SharedMemory& shared, ActionExecutor& executor);
    ~ActionAccessor() override;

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

private:
    void begin_actions() override;
    void end_actions() override { on_shared_block = nullptr; }
    void next_action(Extent data) override;
    void lend(Extent bytes) override { add_lent(bytes); }
    void read_store_log() override;
    void releasing(const void* block) override;

    void set_windows();
    Extent owned_around(Address address) const;
    // Each returns whether the action now runs alone, and SharedMemory must be shown the access too.
    bool before_read(Extent bytes);
    bool before_write(Extent bytes);
    bool before_library_access(const Footprint::Access& access, bool is_foreign);
    bool stop(const char* reason);
    void reserve(Extent bytes);
    bool is_known_call(const Call& call, const Callee& callee);

    // Restores the windows, which SharedMemory may have set to its own.
    template <class Show>
    auto show(Show&& show_it) {
        struct Restore {
            ActionAccessor& accessor;
            ~Restore() { accessor.set_windows(); }
        } const restore{*this};
        return show_it();
    }

    SharedMemory& shared_;
    ActionExecutor& executor_;
    Callees callees_;
    Footprint footprint_{callees_};
    std::uint64_t library_changes_ = 0;
    std::size_t hint_ = 0;
};

}  // namespace tidemark::kernel
