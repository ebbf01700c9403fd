// What a handler can ask of the simulation.
#pragma once

#include <tidemark/detail/unchecked.h>

#include <cstdint>
#include <string_view>
#include <tidemark/detail/encoding.hpp>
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
// Room to encode one event in, valid until this thread asks again.
std::byte* send_buffer(std::size_t size);
[[noreturn]] void unhandled(const std::type_info& event);
[[noreturn]] void sliced(const std::type_info& sent_as, const std::type_info& object);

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

    // `time` is now or later. The event is copied, with all that it holds.
    template <class Event>
    void send(std::uint64_t receiver, Time time, const Event& event) {
        if constexpr (std::is_polymorphic_v<Event>) {
            if (typeid(event) != typeid(Event)) detail::sliced(typeid(Event), typeid(event));
        }
        const unsigned number = detail::event_number<Event>;
        if (number == 0) detail::unhandled(typeid(Event));
        if constexpr (!detail::ReadInPlace<Event>) {
            detail::Encoder measure;
            measure.write(event);
            std::byte* bytes = detail::send_buffer(measure.size());
            detail::Encoder(bytes).write(event);
            detail::send(receiver, time, number, bytes, static_cast<unsigned>(measure.size()));
        } else if constexpr (std::is_empty_v<Event> || detail::Unpadded<Event>) {
            detail::send(receiver, time, number, &event, std::is_empty_v<Event> ? 0 : sizeof event);
        } else {
            Event copy = event;
            detail::clear_padding(&copy);
            detail::send(receiver, time, number, &copy, sizeof copy);
        }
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
