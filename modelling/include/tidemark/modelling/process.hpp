// Processes: coroutines in an LP that let simulated time pass, and wait for each other and for conditions.
#pragma once

#include <tidemark/modelling/detail/scheduler.hpp>

namespace tidemark {

template <class Result>
class ProcessOf;

namespace detail {

template <class Result>
struct StateWithResult final : ProcessState {
    using ProcessState::ProcessState;
    std::optional<Result> result;
};
template <class Result>
using StateOf = std::conditional_t<std::is_void_v<Result>, ProcessState, StateWithResult<Result>>;

class DelayWait final : public Wait {
public:
    explicit DelayWait(TimeSpan length) : length_(length.units()) {}

    DelayOutcome result() const { return {ending(), ending() ? 0 : length_}; }

private:
    friend Wait;

    void join() { end_at(due_ = sim().after(length_)); }
    void leave() override { length_ = due_ - sim().now(); }

    Time length_;  // or what was left of it
    Time due_ = 0;
};

template <class Result>
class [[nodiscard]] ProcessWait final : public Wait {
public:
    ProcessWait(ProcessReference<StateOf<Result>> other, const WaitOptions& options)
        : Wait(options), other_(std::move(other)) {}

    // A result that cannot be copied goes to the first that waits for it.
    Outcome<Result> result() const {
        if constexpr (std::is_void_v<Result>) {
            return ending();
        } else if (!ending()) {
            return {ending(), std::nullopt};
        } else if constexpr (std::is_copy_constructible_v<Result>) {
            return {ending(), std::optional(other_->result)};
        } else {
            return {ending(), std::exchange(other_->result, std::nullopt)};
        }
    }

private:
    friend Wait;

    void join() {
        if (other_.get() == nullptr) return end(WaitStatus::withdrawn);
        if (other_->is_over()) return end(other_->has_returned() ? WaitStatus::done : WaitStatus::withdrawn);
        other_->scheduler().require_own_lp();
        other_->waiters().push_back(*this);
    }

    ProcessReference<StateOf<Result>> other_;
};

template <class Test>
class [[nodiscard]] TestWait final : public ConditionWait {
public:
    TestWait(Test test, const WaitOptions& options) : ConditionWait(options), test_(std::move(test)) {}

    bool holds() override { return test_(); }
    Outcome<> result() const { return ending(); }

private:
    friend Wait;

    void join() { holds() ? end() : process().scheduler().watch(*this); }
    void leave() override { process().scheduler().forget(*this); }

    Test test_;
};

inline DelayWait as_wait(TimeSpan length) { return DelayWait(length); }
template <class Result>
ProcessWait<Result> as_wait(const ProcessOf<Result>& process) {
    return process.wait();
}
template <std::derived_from<Wait> Kind>
Kind as_wait(Kind wait) {
    return wait;
}
template <class What>
using WaitFor = decltype(as_wait(std::declval<What>()));

// `Kind` is a reference if the wait is the operand of `co_await`, and so lasts as long as this.
template <class Kind>
struct Awaiter {
    Kind wait;
    ProcessState& process;

    bool await_ready() { return process.await(wait); }
    void await_suspend(std::coroutine_handle<> /*frame*/) const {}
    auto await_resume() { return wait.result(); }
};

// A process starts after its caller's handler has returned, or its caller's process has begun to wait.
template <class Parameter>
void refuse_if_transient(Context& sim, const std::remove_reference_t<Parameter>& argument) {
    using Bare = std::remove_cvref_t<Parameter>;
    bool dangles = false;
    if constexpr (std::is_reference_v<Parameter> && std::is_object_v<Bare> && !std::is_same_v<Bare, Context>) {
        if constexpr (requires { requires !std::is_empty_v<Bare> && sizeof(Bare) != 0; })
            dangles = sim.is_transient(std::addressof(argument));
    } else if constexpr (std::is_pointer_v<Bare> && std::is_object_v<std::remove_pointer_t<Bare>>) {
        dangles = sim.is_transient(argument);
    } else if constexpr (std::is_same_v<Bare, std::string_view>) {
        dangles = sim.is_transient(argument.data());
    }
    if (!dangles) return;
    sim.fail(
        "it started a process with a reference or pointer to an event, a local variable or a lambda's captures, which "
        "is gone before the process runs; let the process take it by value");
}

template <class Result>
struct Returns {
    template <class Value = Result>
    void return_value(Value&& value) {
        state->result.emplace(std::forward<Value>(value));
    }
    StateOf<Result>* state = nullptr;
};
template <>
struct Returns<void> {
    void return_void() {}
    ProcessState* state = nullptr;
};

template <class Result, class... Parameters>
class Promise : public Returns<Result> {
public:
    Promise() = default;
    explicit Promise(const std::remove_reference_t<Parameters>&... arguments) requires(sizeof...(Parameters) != 0) {
        (refuse_if_transient<Parameters>(scheduler_.sim(), arguments), ...);
    }

    static void* operator new(std::size_t size) {
        void* frame = ::operator new(size);
        if constexpr (needs_frame_address) Scheduler::current().newest_frame() = frame;
        return frame;
    }
    static void operator delete(void* frame) { ::operator delete(frame); }

    ProcessOf<Result> get_return_object() {
        const Frame frame(std::coroutine_handle<Promise>::from_promise(*this), scheduler_.newest_frame());
        this->state = new StateOf<Result>(scheduler_, frame);
        return ProcessOf<Result>(this->state);
    }
    std::suspend_always initial_suspend() noexcept { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    // It goes on through the scheduler, and so leaves the event as a handler's would.
    [[noreturn]] void unhandled_exception() { throw; }

    template <class What>
    auto await_transform(What&& what) {
        if constexpr (std::derived_from<std::remove_reference_t<What>, Wait>) {
            return Awaiter<What&>{what, *this->state};
        } else {
            return Awaiter<WaitFor<What>>{as_wait(std::forward<What>(what)), *this->state};
        }
    }

private:
    Scheduler& scheduler_ = Scheduler::current();
};

}  // namespace detail

// The result type of a coroutine that is a process. To call it starts the process. This names it, and can be dropped.
template <class Result>
class ProcessOf {
public:
    // It names none, and so is done.
    ProcessOf() = default;
    explicit ProcessOf(detail::StateOf<Result>* state) : state_(state) {}

    bool done() const { return state_.get() == nullptr || state_->is_over(); }
    // Ends what it waits for, or else its next wait.
    void interrupt(int cause = 0) const {
        if (!done()) state_->interrupt(Outcome<>(WaitStatus::interrupted, cause));
    }
    // Ends it where it is, and destroys its variables.
    void stop() const {
        if (!done()) detail::ProcessReference(state_)->stop();
    }
    // `co_await process` is short for this.
    detail::ProcessWait<Result> wait(const WaitOptions& options = {}) const { return {state_, options}; }

private:
    detail::ProcessReference<detail::StateOf<Result>> state_;
};

using Process = ProcessOf<void>;

// Waits until `test()` is true. It is tried now, and after each of this LP's events.
template <std::predicate Test>
detail::TestWait<Test> until(Test test, const WaitOptions& options = {}) {
    return {std::move(test), options};
}

}  // namespace tidemark

template <class Result, class... Parameters>
struct std::coroutine_traits<tidemark::ProcessOf<Result>, Parameters...> {
    using promise_type = tidemark::detail::Promise<Result, Parameters...>;  // NOLINT(readability-identifier-naming)
};
