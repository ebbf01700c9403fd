// The processes of one LP, and what they wait for. Not for use by models.
#pragma once

#include <stdexcept>
#include <tidemark/context.hpp>
#include <tidemark/modelling/detail/frame.hpp>
#include <tidemark/modelling/detail/list.hpp>
#include <tidemark/modelling/outcome.hpp>
#include <vector>

namespace tidemark::detail {

class ProcessState;

// One thing that a process waits for. It can be moved until it begins, and then lies in the process's frame.
// Each kind also has these:
//   bool try_at_once(ProcessState&);   does it without waiting, if that is plainly possible
//   void join();                       joins what it waits for, which may `end` it there and then
//   auto result();                     gives its outcome
class Wait : public Link {
public:
    explicit Wait(const WaitOptions& options = {}) : timeout_(options.timeout.units()), priority_(options.priority) {}
    Wait(Wait&& other) noexcept : Link(), timeout_(other.timeout_), priority_(other.priority_) {}
    Wait& operator=(Wait&&) = delete;

    int priority() const { return priority_; }
    bool is_over() const { return stage_ == Stage::over; }
    ProcessState& process() const { return *begun_.process; }

    // Returns whether it is over at once. `group` is null unless it is a part of one.
    template <class Kind>
    [[gnu::always_inline]] static bool begin(Kind& kind, ProcessState& process, Wait* group) {
        Wait& wait = kind;
        if (wait.stage_ != Stage::made) tidemark_fail("a process waited for the same request a second time");
        if (!kind.try_at_once(process)) return begin_waiting(kind, process, group);
        wait.status_ = WaitStatus::done;
        wait.stage_ = Stage::over;
        return true;
    }
    // For what it waits for, which has already let go of it.
    void end(WaitStatus status = WaitStatus::done);
    // Ends it from the waiting side, and tells nobody. It need not have begun.
    void abort(const Outcome<>& ending);

protected:
    ~Wait() = default;

    static bool try_at_once(ProcessState& /*process*/) { return false; }
    virtual void leave() { unlink(); }
    virtual void part_ended() {}

    Outcome<> ending() const { return Outcome<>(status_, cause_); }
    Context& sim() const;
    // It is then done, unless something else comes first.
    void end_at(Time time);

private:
    enum class Stage : std::uint8_t { made, beginning, waiting, over };

    struct Begun {
        ProcessState* process;
        Wait* group;
        TimerHandle timer;
    };

    template <class Kind>
    static bool begin_waiting(Kind& kind, ProcessState& process, Wait* group);
    void set_timeout();
    void notify() const;

    union {
        Begun begun_;  // Most waits are over at once, and spare themselves these stores.
    };
    Time timeout_;
    int priority_;
    int cause_ = 0;
    WaitStatus status_ = WaitStatus::withdrawn;
    Stage stage_ = Stage::made;
};

// A wait for something that the scheduler tests after each event.
class ConditionWait : public Wait {
public:
    using Wait::Wait;
    ConditionWait(ConditionWait&&) noexcept = default;
    virtual bool holds() = 0;

protected:
    ~ConditionWait() = default;
};

// Processes that are ready run one after another, as a part of the event that made them so.
class Scheduler final : public LpLocal {
public:
    explicit Scheduler(Context& sim) : sim_(sim) {}
    ~Scheduler() override { stop_all(); }

    static Scheduler& current() {
        Context* sim = Context::current();
        if (sim == nullptr) throw std::logic_error("a process can start only in an LP, during the run");
        return sim->local<Scheduler>();
    }

    Context& sim() const { return sim_; }
    void watch(ConditionWait& condition) {
        conditions_.push(condition);
        follows_events = true;
    }
    void forget(ConditionWait& condition) { conditions_.remove(condition); }
    void*& newest_frame() { return newest_frame_; }
    // What ties a process of one LP to another's could not be rolled back, nor be given a time.
    void require_own_lp() const {
        if (running_ == nullptr && Context::current() != &sim_)
            tidemark_fail("it used a process, resource, store, container or signal that another LP uses");
    }

    void after_event() override;
    void finish() override { stop_all(); }

private:
    friend ProcessState;

    void stop_all();

    Context& sim_;
    List<ProcessState> ready_;
    List<ProcessState> waiting_;  // or running
    Queue<ConditionWait> conditions_;
    ProcessState* running_ = nullptr;
    void* newest_frame_ = nullptr;  // from its allocation until its promise is made
};

// It outlives the coroutine for as long as anything refers to it.
class ProcessState : public Link {
public:
    ProcessState(Scheduler& scheduler, Frame frame) : scheduler_(scheduler), frame_(frame) { make_ready(); }
    virtual ~ProcessState() = default;

    void add_reference() { ++references_; }
    void drop_reference() {
        if (--references_ == 0) delete this;
    }

    Scheduler& scheduler() const { return scheduler_; }
    bool is_over() const { return !frame_; }
    bool has_returned() const { return has_returned_; }
    List<Wait>& waiters() { return waiters_; }

    // For the process itself. Returns whether it can go on at once.
    template <class Kind>
    bool await(Kind& wait) {
        if (!interruptions_.empty()) [[unlikely]] {
            return take_interruption(wait), true;
        }
        if (Wait::begin(wait, *this, nullptr)) return true;
        wait_ = &wait;
        return false;
    }
    void make_ready() {
        wait_ = nullptr;
        unlink();
        scheduler_.ready_.push_back(*this);
        scheduler_.follows_events = true;
    }
    void resume() {
        wait_ = nullptr;
        scheduler_.running_ = this;
        frame_.resume();
        scheduler_.running_ = nullptr;
        if (frame_.done()) has_returned_ = true, retire();
    }

    // Ends its present wait, or else its next. The result is for `forget`.
    unsigned interrupt(const Outcome<>& ending) {
        if (is_over()) return 0;
        scheduler_.require_own_lp();
        if (wait_ == nullptr) return interruptions_.emplace_back(Interruption{ending, ++interruptions_made_}).number;
        std::exchange(wait_, nullptr)->abort(ending);
        make_ready();
        return 0;
    }
    void forget(unsigned interruption) {
        std::erase_if(interruptions_, [=](const Interruption& one) { return one.number == interruption; });
    }

    void stop() {
        if (is_over()) return;
        scheduler_.require_own_lp();
        if (scheduler_.running_ == this) tidemark_fail("a process stopped itself; it can end with co_return");
        if (wait_ != nullptr) std::exchange(wait_, nullptr)->abort(Outcome<>());
        retire();
    }

private:
    friend Scheduler;

    struct Interruption {
        Outcome<> ending;
        unsigned number;
    };

    [[gnu::noinline]] void take_interruption(Wait& wait) {
        wait.abort(interruptions_.front().ending);
        interruptions_.erase(interruptions_.begin());
    }
    [[gnu::noinline]] void retire() {
        unlink();
        std::exchange(frame_, {}).destroy();
        while (!waiters_.empty()) {
            Wait& waiter = waiters_.front();
            waiter.unlink();
            waiter.end(has_returned_ ? WaitStatus::done : WaitStatus::withdrawn);
        }
        drop_reference();
    }

    Scheduler& scheduler_;
    Frame frame_;
    Wait* wait_ = nullptr;  // null unless it is suspended in one that is not over
    List<Wait> waiters_;
    std::vector<Interruption> interruptions_;
    unsigned interruptions_made_ = 0;
    unsigned references_ = 1;  // One is the scheduler's, until it is over.
    bool has_returned_ = false;
};

// Shared ownership with no atomic operation.
template <class State = ProcessState>
class ProcessReference {
public:
    explicit ProcessReference(State* state = nullptr) : state_(state) {
        if (state_ != nullptr) state_->add_reference();
    }
    ProcessReference(const ProcessReference& other) : ProcessReference(other.state_) {}
    ProcessReference(ProcessReference&& other) noexcept : state_(std::exchange(other.state_, nullptr)) {}
    ProcessReference& operator=(ProcessReference other) noexcept { return std::swap(state_, other.state_), *this; }
    ~ProcessReference() {
        if (state_ != nullptr) state_->drop_reference();
    }

    State* get() const { return state_; }
    State* operator->() const { return state_; }

private:
    State* state_;
};

inline Context& Wait::sim() const { return process().scheduler().sim(); }

template <class Kind>
bool Wait::begin_waiting(Kind& kind, ProcessState& process, Wait* group) {
    Wait& wait = kind;
    new (&wait.begun_) Begun{&process, group, {}};
    wait.stage_ = Stage::beginning;
    kind.join();
    if (wait.is_over()) return true;
    wait.stage_ = Stage::waiting;
    if (wait.timeout_ != forever) wait.set_timeout();
    return false;
}

inline void Wait::end(WaitStatus status) {
    status_ = status;
    if (std::exchange(stage_, Stage::over) == Stage::beginning) return;
    process().scheduler().require_own_lp();
    begun_.timer.cancel();
    notify();
}

inline void Wait::abort(const Outcome<>& ending) {
    if (is_over()) return;
    status_ = ending.status();
    cause_ = ending.cause();
    if (std::exchange(stage_, Stage::over) == Stage::made) return;
    begun_.timer.cancel();
    leave();
}

// No process is ready when a timer runs, so this one need not queue.
inline void Wait::end_at(Time time) {
    if (time == forever) return;
    begun_.timer = sim().set_timer(time, [this] {
        status_ = WaitStatus::done;
        stage_ = Stage::over;
        begun_.group != nullptr ? notify() : process().resume();
    });
}

// It has the lowest priority, so that what happens at the last moment is still in time.
inline void Wait::set_timeout() {
    const auto expire = [this] {
        abort(Outcome<>(WaitStatus::timed_out));
        notify();
    };
    begun_.timer = sim().set_timer_after(timeout_, expire, -TIDEMARK_HIGHEST_PRIORITY);
}

inline void Wait::notify() const { begun_.group != nullptr ? begun_.group->part_ended() : process().make_ready(); }

// A condition is tested when no process is ready, so it still holds when its own goes on.
inline void Scheduler::after_event() {
    for (;;) {
        while (!ready_.empty()) {
            ProcessState& next = ready_.front();
            next.unlink();
            waiting_.push_back(next);
            next.resume();
        }
        follows_events = !conditions_.empty();
        ConditionWait* met = conditions_.find([](ConditionWait& wait) { return wait.holds(); });
        if (met == nullptr) return;
        conditions_.remove(*met);
        met->end();
    }
}

// No process runs again, though one may become ready as another lets go of a resource.
inline void Scheduler::stop_all() {
    while (!waiting_.empty() || !ready_.empty()) (ready_.empty() ? waiting_ : ready_).front().stop();
}

}  // namespace tidemark::detail
