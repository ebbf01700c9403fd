// Runs handlers on one thread, and answers what they ask of the kernel. The model interfaces are thin layers on this.
#pragma once

#include <cerrno>
#include <cfenv>
#include <cmath>
#include <string>
#include <string_view>

#include "common/library_scope.h"
#include "kernel/base/address.h"
#include "kernel/base/floating_point.h"
#include "kernel/events/action.h"
#include "kernel/events/pending_set.h"
#include "kernel/execution/carried_pointers.h"
#include "kernel/lp/pass.h"
#include "kernel/lp/timers.h"
#include "kernel/lp/world.h"

namespace tidemark::kernel {

// All zeros is no timer.
struct TimerId {
    std::uint64_t serial;
    std::uint32_t slot;
    LpId lp;
};

// Whether this run has had an action. Only events that run alone change it.
inline constinit bool has_actions = false;
// Whether this run has warned of a delay that was lost to rounding. Only events that run alone change it.
inline constinit bool warned_of_rounding = false;

class Executor {
public:
    explicit Executor(const World& world) : world_(world) {}
    virtual ~Executor() {
        if (world_.profile != nullptr) world_.profile->add(profile_);
    }
    Executor(const Executor&) = delete;
    Executor& operator=(const Executor&) = delete;

    // The executor whose handler this thread is in, or null.
    static Executor* running() { return running_; }
    static Executor& current() { return *running_; }
    // The same, for a function of a model interface: ends the process if `call` was made outside a handler.
    static Executor& for_call(const char* call) {
        if (running_ == nullptr) [[unlikely]] {
            outside_handler(call);
        }
        return *running_;
    }

    void send(std::uint64_t receiver, double time, Content content, Priority priority = Priority()) {
        const bool usual =
            time >= now_.time + world_.lookahead && receiver < world_.lps && content.size <= max_payload_size;
        if (!usual || vets_every_send_) [[unlikely]] {
            if (!vet_send(receiver, time, content)) return;
        }
        probe(content);
        const Tiebreak rest = next_tiebreak(time, priority);
        if (time >= world_.end) {
            lp_->state.sent |= LpState::sent_past_end;
            if (time >= kept_until_) return;
        }
        if (content.size >= word_size && carried_pointers == CarriedPointers::none) vet_pointers(receiver, content);
        post_any(LpId{static_cast<std::uint32_t>(receiver)}, time, rest, content);
    }
    // Does not return for one that is out of range.
    Priority priority(int value) {
        if (value < -highest_priority || value > highest_priority) [[unlikely]] {
            bad_priority(value);
        }
        return Priority(value);
    }
    // The time that lies this far ahead.
    double after(double delay) {
        constexpr double tolerated_share = 0.05;
        if (has_ticks_) return now_.time + (delay < 0 ? delay : std::round(delay));
        const double time = now_.time + delay;
        if (time < kept_until_ && std::abs(time - now_.time - delay) > tolerated_share * delay) [[unlikely]] {
            if (delay > 0 && !warned_of_rounding) warn_of_rounding(delay, time);
        }
        return time;
    }

    TimerId set_timer(double time, Content content, Priority priority);
    // These return false if the timer has run, or was cancelled.
    bool cancel_timer(TimerId timer);
    bool move_timer(TimerId timer, double time);
    // Negative in that case.
    double time_of(TimerId timer);

    // Calls the function with a copy of the data, once this event has committed.
    void at_commit(ActionFunction function, Content data);

    // Whether it lies in the handler's stack or its event, and so is gone when the handler returns.
    bool is_transient(Address address) const;
    // Calls something of the kernel's that allocates in the LP's heap. No exception must reach a model in C.
    template <class Call>
    decltype(auto) with_memory(Call&& call) try {
        return call();
    } catch (const std::bad_alloc&) {
        fail("out of memory");
    }
    LpState& state() { return lp_->state; }
    const RunParameters& parameters() const { return world_; }
    double now() const { return now_.time; }
    std::uint32_t lps() const { return world_.lps; }
    LpId self() const { return now_.receiver; }
    std::uint64_t seed() const { return world_.seed; }
    // Call when the handler gets memory from its LP's heap.
    void count_allocated(std::size_t bytes) {
        unmeasured_ += bytes;
        if (unmeasured_ < world_.memory_budget.window) return;
        unmeasured_ = 0;
        world_.memory().measure();
    }
    // Ends the run after this event.
    void stop() {
        if (in_action()) fail("it asked to stop, which only a handler may do");
        require_alone("a request to stop");
        stop_asked_ = true;
    }

    // Returns only if this event is certain to stand, and no other is running. If that is not yet so, the event is
    // abandoned here, undone, and run again alone when everything before it has been committed.
    virtual void require_alone(const char* /*reason*/) {}
    // Ends the process with one line, after all output up to this point, if this event stands.
    [[noreturn]] void fail(std::string_view cause);
    // Such as "LP 3 at time 1.5, in an event of type 2".
    std::string whereabouts() const;

    // For a Watchdog's signal handler: numbers the running execution, or gives 0 if that must go on.
    virtual std::uint64_t execution() const { return 0; }

    // Of an executor whose handlers may be undone: the event that is running, and whether its effects already stand.
    struct Attempt {
        const Event* event = nullptr;
        bool is_replay = false;
        bool repeats = false;  // It has run to its end before, though its effects are made again.
    };
    virtual Attempt attempt() const { return {}; }
    // Whether the handler is an event's, and not an initialisation, a finalisation or a round.
    bool in_event() const { return run_state_ == RunState::running; }
    bool in_action() const { return run_state_ == RunState::in_action; }

    // Offers a block of the C library's that a handler frees. True if the executor will free it when that is safe.
    virtual bool defer_free(void* /*block*/) { return false; }
    // A handler frees a block of an LP heap that is not its own.
    void foreign_free();

protected:
    // From `in_round` on, no event can be sent.
    enum class RunState : std::uint8_t { initialising, running, in_round, finalising, in_action };

    // Marks this thread as being in a handler of `lp`.
    class Visit {
    public:
        Visit(Executor& executor, const Key& key, Lp& lp, unsigned type) { begin(executor, key, lp, type); }
        ~Visit() { end(); }
        Visit(const Visit&) = delete;
        Visit& operator=(const Visit&) = delete;

        // For a handler that may be left by a jump.
        static void begin(Executor& executor, const Key& key, Lp& lp, unsigned type) {
            executor.now_ = {key.time, key.depth, key.receiver, type};
            executor.lp_ = &lp;
            running_ = &executor;
            *executor.errno_ = 0;
        }
        static void end() { running_ = nullptr; }
    };

    // Runs the handler, and then asks the LP whether it can end if `ask` is set. Returns the answer.
    bool handle(const Event& event, Lp& lp, bool ask) {
        if (FloatingPoint::is_guarded()) [[unlikely]] {
            return handle_guarded(event, event.payload(), lp, ask);
        }
        return call_handler(event, event.payload(), lp, ask);
    }
    // The same, with a copy of the payload.
    bool handle_guarded(const Event& event, const void* payload, Lp& lp, bool ask);
    // For any call of the model's code.
    template <class Call>
    void in_models_environment(Call&& call) {
        if (!FloatingPoint::is_guarded()) return call();
        FloatingPoint::run(call, [this] { require_alone("a change to the floating-point environment"); });
    }
    void begin_pass(const Pass& pass);
    // For the LP that is being visited. Returns the call's answer.
    bool call_for(const Pass& pass);
    // These two are for the LP that is being visited. The second must follow, unless its next timer runs at once.
    void run_first(Timers& timers) {
        const Timers::Held held = timers.take_first();
        now_.type = held.type;
        now_.is_timer = true;
        payload_ = {static_cast<const std::byte*>(held.payload()), held.size};
        world_.model.handle(index_of(now_.receiver), now_.time, held.type, held.payload(), held.size, lp_->state.model);
        now_.is_timer = false;
        if (held.is_large()) lp_->state.heap.release(held.block);
    }
    void plan_wake_up(Timers& timers);
    // Whether what was last handled was a wake-up with no timer, which counts as no event.
    bool was_void(const Event& event) const { return event.key.sender == timer_sender && woke_in_vain_; }
    bool must_ask(const Lp& lp) const { return !lp.can_end && world_.model.can_end != nullptr; }

    // Each prefetch uses what the one before it fetched a few events ago. Unless this is inlined, GCC takes it for a
    // function without effects and drops the call.
    [[gnu::always_inline]] void prefetch(const PendingSet& pending) const {
        __builtin_prefetch(pending.upcoming(12));
        if (const Event* event = pending.upcoming(8); event != nullptr) {
            __builtin_prefetch(&world_[event->key.receiver]);
            if (event->size > Event::short_payload) [[unlikely]] {
                event->prefetch_payload();
            }
            if (outside_state_ != nullptr) __builtin_prefetch(&outside_state_[index_of(event->key.receiver)]);
        }
        if (const Event* event = pending.upcoming(4); event != nullptr) {
            const LpState& state = world_[event->key.receiver].state;
            __builtin_prefetch(state.model);
            state.heap.prefetch_second_line(state.model);
            state.heap.prefetch_bins();
            if (outside_state_ == nullptr) return;
            for (const void* place : outside_state_[index_of(event->key.receiver)].places) __builtin_prefetch(place);
        }
    }

    // Takes an event that the running handler has sent. Its key is made there, by `Key::of`: a key passed through
    // memory would be read back in wider pieces than it was written in, which stalls the processor.
    virtual void post(LpId receiver, double time, Tiebreak rest, Content content) = 0;

    // Takes an action that the running handler has handed over. An executor that cannot, abandons the event.
    virtual void take_action(ActionFunction function, std::span<const std::byte> data);

    Profile& profile() { return profile_; }
    void count_committed(const Key& key) {
        if (world_.profile != nullptr) [[unlikely]] {
            const LibraryScope scope;  // The LP's heap may still be the running one.
            profile_.count(key);
        }
    }
    // Notes this thread's rounding mode and its kin, which a signal resets, before handlers that may be abandoned.
    [[gnu::always_inline]] void before_speculating() {
        std::fegetenv(&floating_point_);
        errno_ = &errno;
        mark_stack();
    }
    // The handlers' frames will lie below the caller's.
    [[gnu::always_inline]] void mark_stack() { stack_top_ = __builtin_frame_address(0); }
    // After a jump out of a handler.
    void after_abandoning();
    [[noreturn]] void replay_went_astray(const char* how) const;

    const World& world() const { return world_; }
    void set_run_state(RunState run_state) {
        run_state_ = run_state;
        vets_every_send_ = run_state >= RunState::in_round || has_ticks_;
    }
    bool stop_asked() const { return stop_asked_; }

private:
    struct Now {
        double time;
        std::uint32_t depth;
        LpId receiver;
        unsigned type;
        bool is_timer = false;
    };

    bool call_handler(const Event& event, const void* payload, Lp& lp, bool ask) {
        const std::uint32_t id = index_of(event.key.receiver);
        if (event.key.sender != timer_sender) {
            payload_ = {static_cast<const std::byte*>(payload), event.size};
            world_.model.handle(id, event.key.time, event.type, payload, event.size, lp.state.model);
        } else if (!wake_up()) {
            return false;
        }
        return ask && world_.model.can_end(id, lp.state.model);
    }
    // Runs the timer that is due, and returns false if there is none.
    bool wake_up();
    // The table of a timer that is still pending, or null.
    Timers* timers_with(TimerId timer);

    // A bad pointer faults here, in the handler's name, and not half way through the kernel's work.
    static void probe(const Content& content) {
        const auto* bytes = static_cast<const volatile char*>(content.payload);
        if (content.size != 0) static_cast<void>(bytes[0] + bytes[content.size - 1]);
    }
    Tiebreak next_tiebreak(double time, Priority priority) {
        const std::uint32_t depth = std::max(time == now_.time ? now_.depth + 1 : 0, priority.least_depth());
        return {depth, now_.receiver, priority.with_count(lp_->state.sent++)};
    }
    void post_any(LpId receiver, double time, Tiebreak rest, Content content) {
        FloatingPoint::is_guarded() ? post_guarded(receiver, time, rest, content) : post(receiver, time, rest, content);
    }
    void post_guarded(LpId receiver, double time, Tiebreak rest, Content content);
    void warn_of_rounding(double delay, double time);
    // For a time that would be warned of, or refused, if the run ended later.
    void note_ignored_time();
    [[noreturn]] void bad_priority(int value);
    // Whether to send it. Does not return for a mistake.
    bool vet_send(std::uint64_t receiver, double time, Content content);
    void vet_pointers(std::uint64_t receiver, Content content);
    [[noreturn]] static void outside_handler(const char* call);

    static inline constinit thread_local Executor* running_ = nullptr;

    const World& world_;
    Now now_{};
    Lp* lp_ = nullptr;
    RunState run_state_ = RunState::running;
    const OutsideState* const outside_state_ = world_.model.outside_state.data();
    const double kept_until_ = world_.kept_until();
    const bool has_ticks_ = world_.ticks_per_second != 0;
    bool vets_every_send_ = has_ticks_;
    bool stop_asked_ = false;
    bool woke_in_vain_ = false;
    std::span<const std::byte> payload_;  // of the last event
    const void* stack_top_ = nullptr;
    std::size_t unmeasured_ = 0;  // bytes allocated since this last measured the memory
    std::fenv_t floating_point_{};
    int* errno_ = &errno;  // of the thread that runs its handlers
    Profile profile_;
};

// The shortest text that reads back as this time.
std::string to_text(double time);

}  // namespace tidemark::kernel
