// What a handler can ask of the simulation.
#pragma once

#include <tidemark/model.h>

#include <cstdint>
#include <string_view>
#include <tidemark/detail/action.hpp>
#include <tidemark/detail/encoding.hpp>
#include <tidemark/random.hpp>
#include <tidemark/time.hpp>
#include <type_traits>
#include <typeinfo>

namespace tidemark {

using LpId = std::uint32_t;

class Context;

// An object of which each LP has its own, for libraries that are built on this interface. See Context::local.
class LpLocal {
public:
    LpLocal() = default;
    // It follows the LP's destructor.
    virtual ~LpLocal() = default;
    LpLocal(const LpLocal&) = delete;
    LpLocal& operator=(const LpLocal&) = delete;

    // While this is set, `after_event` follows the LP's `start`, handlers and timers, as a part of the same event.
    bool follows_events = false;  // NOLINT(misc-non-private-member-variables-in-classes)
    virtual void after_event() {}
    // Comes between the LP's `finish` and its destructor.
    virtual void finish() {}
};

namespace detail {

// Zero until some LP type has a handler for the event.
template <class Event>
inline constinit unsigned event_number = 0;

void send(std::uint64_t receiver, Time time, unsigned event, const void* payload, unsigned size);
// Room to encode one event in, valid until this thread asks again.
std::byte* send_buffer(std::size_t size);
[[noreturn]] void unhandled(const std::type_info& event);

// Calls `use` with the address and size of the value's bytes.
template <class T, class Use>
auto with_bytes(const T& value, Use&& use) {
    if constexpr (std::is_polymorphic_v<T>) {
        if (typeid(value) != typeid(T)) sliced(typeid(T), typeid(value));
    }
    if constexpr (!ReadInPlace<T>) {
        Encoder measure;
        measure.write(value);
        std::byte* bytes = send_buffer(measure.size());
        Encoder(bytes).write(value);
        return use(bytes, static_cast<unsigned>(measure.size()));
    } else if constexpr (std::is_empty_v<T> || Unpadded<T>) {
        return use(&value, static_cast<unsigned>(std::is_empty_v<T> ? 0 : sizeof value));
    } else {
        T copy = value;
        clear_padding(&copy);
        return use(&copy, static_cast<unsigned>(sizeof copy));
    }
}

template <class Event>
unsigned number_of() {
    if (event_number<Event> == 0) unhandled(typeid(Event));
    return event_number<Event>;
}

// The payload of a timer that calls a function. Its event has the number 0.
using Call = void (*)(const void* callback, Context&);

template <class Function>
struct Callback {
    Call call = [](const void* callback, Context& sim) {
        Function copy = static_cast<const Callback*>(callback)->function;
        if constexpr (std::is_invocable_v<Function&, Context&>) {
            copy(sim);
        } else {
            copy();
        }
    };
    Function function;
};

struct LocalEntry {
    const void* type;
    LpLocal* object;
    LocalEntry* next;
};

// Makes every LP keep one Context. Its address names the type.
bool keep_contexts();
template <class T>
inline const bool has_local = keep_contexts();
// The running LP's own, oldest first.
LocalEntry*& locals();

Random& stream(std::uint64_t name);
// Whether an address lies in the handler's stack or its event.
bool is_transient(std::uintptr_t address);

struct LastingContext;

}  // namespace detail

// Valid only during the call that it is passed to. In a program that uses `local`, it lasts as long as its LP.
class Context {
public:
    Context(LpId self, Time now, Random& random) : self_(self), now_(now), random_(random) {}
    Context(const Context&) = delete;
    Context& operator=(const Context&) = delete;

    // That of the running handler, or null. It needs a program that uses `local`.
    static Context* current();

    Time now() const { return now_; }
    // As a std::chrono duration, to the nearest if that counts in whole numbers.
    template <class Duration>
    Duration now() const {
        const long double count = now_ / detail::units_per_second() / detail::seconds_in(Duration(1));
        using Rep = typename Duration::rep;
        return Duration(static_cast<Rep>(std::is_integral_v<Rep> ? std::round(count) : count));
    }
    // The time that lies this far ahead.
    Time after(TimeSpan delay) const { return tidemark_after(delay.units()); }
    // For a process to `co_await`.
    TimeSpan delay(TimeSpan length) const { return length; }
    // The value of --warm-up.
    Time warm_up() const { return tidemark_warm_up(); }

    LpId self() const { return self_; }
    LpId lps() const;
    Random& random() { return random_; }
    // A further stream of this LP's, which depends on no other.
    Random& random(std::string_view name) {
        std::uint64_t hash = tidemark_stream("");
        for (const char c : name) hash = tidemark_stream_hash(hash, c);
        return detail::stream(hash);
    }

    // `time` is now or later. The event is copied, with all that it holds.
    template <class Event>
    void send(std::uint64_t receiver, Time time, const Event& event) {
        detail::with_bytes(event, [=](const void* bytes, unsigned size) {
            detail::send(receiver, time, detail::number_of<Event>(), bytes, size);
        });
    }
    // Of the events of one time, those with a higher priority run first. The usual one is 0.
    template <class Event>
    void send(std::uint64_t receiver, Time time, const Event& event, int priority) {
        detail::with_bytes(event, [=](const void* bytes, unsigned size) {
            tidemark_send(receiver, time, detail::number_of<Event>(), bytes, size, priority);
        });
    }
    template <class Event>
    void send_after(std::uint64_t receiver, TimeSpan delay, const Event& event, int priority = 0) {
        send(receiver, after(delay), event, priority);
    }

    // Schedules an event for this LP, or the call of a function that takes a Context& or nothing.
    template <class What>
    TimerHandle set_timer(Time time, const What& what, int priority = 0) {
        if constexpr (std::is_invocable_v<What&, Context&> || std::is_invocable_v<What&>) {
            using Callback = detail::Callback<std::decay_t<What>>;
            static_assert(std::is_trivially_copyable_v<Callback> && alignof(Callback) <= 16,
                          "a timer's function may capture only plain data and pointers; put the rest in an event");
            Callback callback{.function = what};
            detail::clear_padding(&callback);
            return TimerHandle(tidemark_set_timer(time, 0, &callback, sizeof callback, priority));
        } else {
            return TimerHandle(detail::with_bytes(what, [=](const void* bytes, unsigned size) {
                return tidemark_set_timer(time, detail::number_of<What>(), bytes, size, priority);
            }));
        }
    }
    template <class What>
    TimerHandle set_timer_after(TimeSpan delay, const What& what, int priority = 0) {
        return set_timer(after(delay), what, priority);
    }

    // Calls `action(arguments...)` once, in the sequential order, when this event has committed. The arguments are
    // copied as an event is.
    template <class Function, class... Arguments>
    void at_commit(Function action, const Arguments&... arguments) {
        static_assert(std::is_trivially_copyable_v<Function>,
                      "an action may capture only plain data; pass strings and containers as arguments, as in "
                      "sim.at_commit([](std::string text) { ... }, text)");
        using Closure = detail::Closure<Function>;
        const typename Closure::Words words = Closure::words_of(action);
        for (const std::uint64_t word : words) {
            if (detail::is_transient(word))
                fail("its action refers to a local variable or the event, which is gone at commit; capture by value");
        }
        const auto hand_over = [&](const auto&... parts) {
            const auto write = [&](detail::Encoder out) {
                for (const std::uint64_t word : words) out.write(word);
                (out.write(parts), ...);
                return out.size();
            };
            std::byte* bytes = detail::send_buffer(write(detail::Encoder()));
            const std::size_t size = write(detail::Encoder(bytes));
            tidemark_at_commit(Closure::template call<detail::Kept<Arguments>...>, bytes, size);
        };
        hand_over(detail::kept(arguments)...);
    }

    // This LP's own T, which is made as T(*this) when it is first wanted, and rolls back with the LP.
    template <std::derived_from<LpLocal> T>
    T& local() {
        for (detail::LocalEntry* entry = detail::locals(); entry != nullptr; entry = entry->next) {
            if (entry->type == &detail::has_local<T>) return static_cast<T&>(*entry->object);
        }
        T* made = new T(*this);
        detail::LocalEntry** end = &detail::locals();
        while (*end != nullptr) end = &(*end)->next;
        *end = new detail::LocalEntry{&detail::has_local<T>, made, nullptr};
        return *made;
    }
    // Whether an object lies in the handler's stack or its event, and so is gone when the handler returns.
    bool is_transient(const volatile void* object) const {
        return detail::is_transient(reinterpret_cast<std::uintptr_t>(object));
    }

    // Ends the run after this event.
    void stop();
    // Ends the process with status 1 and one line that gives this LP, the time and `cause`.
    [[noreturn]] void fail(std::string_view cause);

private:
    friend detail::LastingContext;

    LpId self_;
    Time now_;
    Random& random_;
};

}  // namespace tidemark
