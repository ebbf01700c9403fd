// The record of one speculative execution of an event: all that is needed to undo it.
#pragma once

#include <cstdint>

#include "kernel/events/action.h"
#include "kernel/globals/pending_writes.h"
#include "kernel/network/mailbox.h"

namespace tidemark::kernel {

struct AccessSet;

// The records of an UndoLog follow it.
struct alignas(16) UndoRecords {
    std::size_t size;

    std::span<std::byte> bytes() { return {reinterpret_cast<std::byte*>(this + 1), size}; }
};

// Something that a step did, and that its checkpoint does not undo, in one word.
class Effect {
public:
    Effect() = default;
    explicit Effect(Event* sent) : bits_(reinterpret_cast<std::uintptr_t>(sent)) {}
    explicit Effect(Receipt sent) : bits_(std::uint64_t{sent.ticket} << 32 | sent.destination << 2 | away) {}
    explicit Effect(AccessSet* owned) : bits_(reinterpret_cast<std::uintptr_t>(owned) | traced) {}
    explicit Effect(Action::Held held) : bits_(reinterpret_cast<std::uintptr_t>(held.release()) | handed_over) {}
    explicit Effect(UndoRecords* owned) : bits_(reinterpret_cast<std::uintptr_t>(owned) | overwritten) {}
    static Effect freed(void* block) {
        Effect effect;
        effect.bits_ = reinterpret_cast<std::uintptr_t>(block) | deferred;
        return effect;
    }

    explicit operator bool() const { return bits_ != 0; }
    bool is_sent_here() const { return (bits_ & (away | deferred)) == 0; }
    bool is_sent_away() const { return (bits_ & traced) == away; }
    bool is_access_set() const { return (bits_ & traced) == traced; }
    bool is_action() const { return (bits_ & (handed_over | traced)) == handed_over; }
    bool is_undo_records() const { return (bits_ & (overwritten | handed_over | traced)) == overwritten; }

    // NOLINTBEGIN(performance-no-int-to-ptr): the tag lives in the pointer's low bits
    Event* event() const { return reinterpret_cast<Event*>(bits_); }
    void* block() const { return reinterpret_cast<void*>(bits_ & ~deferred); }
    AccessSet* access_set() const { return reinterpret_cast<AccessSet*>(bits_ & ~traced); }
    Action::Held take_action() const { return Action::Held(reinterpret_cast<Action*>(bits_ & ~handed_over)); }
    UndoRecords* undo_records() const { return reinterpret_cast<UndoRecords*>(bits_ & ~overwritten); }
    // NOLINTEND(performance-no-int-to-ptr)
    Receipt receipt() const {
        return {static_cast<std::uint32_t>(bits_) >> 2, static_cast<std::uint32_t>(bits_ >> 32)};
    }

private:
    static constexpr std::uint64_t away = 1;
    static constexpr std::uint64_t deferred = 2;
    static constexpr std::uint64_t traced = 3;
    static constexpr std::uint64_t handed_over = deferred | 4;
    static constexpr std::uint64_t overwritten = deferred | 8;

    std::uint64_t bits_ = 0;
};

struct EffectList {
    Effect newest;
    EffectList* older = nullptr;
};

// An LP's steps fall into intervals. The first step of each has a checkpoint of the state before it. Those after it
// are kept, even once committed, until the interval's last step commits, because a rollback may have to replay them.
// A logged step is an interval by itself. Its checkpoint has no image of the heap, and its UndoRecords stand for that.
struct Step {
    static constexpr unsigned size_bits = 63 - PendingWrites::place_bits;
    static constexpr std::size_t largest_checkpoint = (std::size_t{1} << size_bits) - 1;

    Event* event;
    Step* previous;  // the LP's; dangling if this step has a checkpoint and that one is committed
    std::size_t checkpoint_size : size_bits;
    std::size_t is_logged : 1 = 0;
    std::size_t pending_write : PendingWrites::place_bits = 0;  // the first of its own
    EffectList effects{};
    std::uint64_t output_mark = 0;
    std::uint32_t scheduler_word = 0;
    std::uint32_t weight = 0;     // the memory that it holds, in bytes, here and in the daemon
    std::uint16_t countdown = 0;  // the LP's, before this step
    bool asked = false;           // whether the LP can end
    bool voted = false;
    bool is_void = false;  // a wake-up that found no timer
    bool ends_interval = false;
    bool has_pending_writes = false;
    bool scheduler_flag = false;

    std::byte* checkpoint() { return reinterpret_cast<std::byte*>(this + 1); }
};

static_assert(sizeof(Step) == 64);

}  // namespace tidemark::kernel
