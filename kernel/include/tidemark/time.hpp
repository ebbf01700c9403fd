// Simulated time, delays and timers.
#pragma once

#include <tidemark/model.h>

#include <chrono>
#include <optional>
#include <type_traits>

namespace tidemark {

using Time = double;

namespace detail {

// Of the running simulation. Without ticks, a unit of time is a second.
long double units_per_second();

// Its mantissa has room to spare, so that whole ticks come out exactly.
template <class Rep, class Period>
long double seconds_in(std::chrono::duration<Rep, Period> duration) {
    return static_cast<long double>(duration.count()) * Period::num / Period::den;
}

}  // namespace detail

// A length of time: a number of the model's units, or in a handler a std::chrono duration.
class [[nodiscard]] TimeSpan {
public:
    template <class Number>
    requires std::is_arithmetic_v<Number>
    constexpr TimeSpan(Number units) : units_(static_cast<Time>(units)) {}  // NOLINT(google-explicit-constructor)
    template <class Rep, class Period>
    TimeSpan(std::chrono::duration<Rep, Period> duration)  // NOLINT(google-explicit-constructor)
        : units_(static_cast<Time>(detail::seconds_in(duration) * detail::units_per_second())) {}

    constexpr Time units() const { return units_; }

private:
    Time units_;
};

// Names a timer of this LP's. It can be copied and dropped, which leaves the timer as it is.
class TimerHandle {
public:
    TimerHandle() = default;
    explicit TimerHandle(tidemark_timer id) : id_(id) {}

    // These three return false if the timer has run or was cancelled.
    bool cancel() { return id_.serial != 0 && tidemark_cancel_timer(id_); }
    bool move_to(Time time) { return tidemark_move_timer(id_, time); }
    bool move_after(TimeSpan delay) { return move_to(tidemark_after(delay.units())); }

    bool pending() const { return time().has_value(); }
    std::optional<Time> time() const {
        const Time time = tidemark_timer_time(id_);
        return time >= 0 ? std::optional(time) : std::nullopt;
    }

private:
    tidemark_timer id_{};
};

}  // namespace tidemark
