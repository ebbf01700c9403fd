// What `co_await` gives a process, and the options of a wait.
#pragma once

#include <limits>
#include <optional>
#include <tidemark/time.hpp>
#include <utility>

namespace tidemark {

inline constexpr Time forever = std::numeric_limits<Time>::infinity();

struct WaitOptions {
    int priority = 0;  // A higher one is served first.
    TimeSpan timeout = forever;
};

enum class WaitStatus : std::uint8_t {
    done,
    timed_out,
    interrupted,
    preempted,  // The process has lost a resource.
    withdrawn,  // Another of `any` came first, or the process that it waited for was stopped.
};

template <class Value = void>
class Outcome;

// How a wait ended. It is true if the process got what it waited for.
template <>
class Outcome<void> {
public:
    explicit Outcome(WaitStatus status = WaitStatus::withdrawn, int cause = 0) : status_(status), cause_(cause) {}

    explicit operator bool() const { return status_ == WaitStatus::done; }
    WaitStatus status() const { return status_; }
    bool timed_out() const { return status_ == WaitStatus::timed_out; }
    bool interrupted() const { return status_ == WaitStatus::interrupted; }
    bool preempted() const { return status_ == WaitStatus::preempted; }
    // What was given to `interrupt`.
    int cause() const { return cause_; }

protected:
    void set_status(WaitStatus status) const { status_ = status; }

private:
    mutable WaitStatus status_;  // A Lease is preempted even if it is a constant.
    int cause_;
};

// The same, with what it got.
template <class Value>
class Outcome : public Outcome<> {
public:
    Outcome(const Outcome<>& ending, std::optional<Value>&& value) : Outcome<>(ending) {
        if (value) value_.emplace(std::move(*value));  // To copy the whole optional would stall on its flag.
    }

    Value& operator*() & { return require_value(), *value_; }
    const Value& operator*() const& { return require_value(), *value_; }
    Value operator*() && { return require_value(), std::move(*value_); }
    Value* operator->() { return &**this; }
    const Value* operator->() const { return &**this; }

private:
    void require_value() const {
        if (!value_) tidemark_fail("it used the value of a wait that timed out, was interrupted or was withdrawn");
    }

    std::optional<Value> value_;
};

class DelayOutcome : public Outcome<> {
public:
    DelayOutcome(const Outcome<>& ending, Time remaining) : Outcome<>(ending), remaining_(remaining) {}

    // How much of the delay had not passed.
    Time remaining() const { return remaining_; }

private:
    Time remaining_;
};

}  // namespace tidemark
