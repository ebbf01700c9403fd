// What a handler can ask of the simulation.
#pragma once

#include <cstdint>
#include <string_view>
#include <tidemark/random.hpp>
#include <type_traits>
#include <typeinfo>

namespace tidemark {

using LpId = std::uint32_t;
using Time = double;

namespace detail {

// Zero until some LP type has a handler for the event.
template <class Event>
inline constinit unsigned event_number = 0;

void send(std::uint64_t receiver, Time time, unsigned event, const void* payload, unsigned size);
[[noreturn]] void unhandled(const std::type_info& event);

}  // namespace detail

// Valid only during the call that it is passed to.
class Context {
public:
    Context(LpId self, Time now, Random& random) : self_(self), now_(now), random_(random) {}
    Context(const Context&) = delete;
    Context& operator=(const Context&) = delete;

    Time now() const { return now_; }
    LpId self() const { return self_; }
    LpId lps() const;
    Random& random() { return random_; }

    // `time` is now or later.
    template <class Event>
    void send(std::uint64_t receiver, Time time, const Event& event) {
        static_assert(std::is_trivially_copyable_v<Event>, "an event is plain data: no std::string or containers");
        static_assert(alignof(Event) <= 16, "an event's alignment is at most 16");
        if (detail::event_number<Event> == 0) detail::unhandled(typeid(Event));
        detail::send(receiver, time, detail::event_number<Event>, &event, std::is_empty_v<Event> ? 0 : sizeof event);
    }

    // Ends the run after this event.
    void stop();
    // Ends the process with status 1 and one line that gives this LP, the time and `cause`.
    [[noreturn]] void fail(std::string_view cause);

private:
    LpId self_;
    Time now_;
    Random& random_;
};

}  // namespace tidemark
