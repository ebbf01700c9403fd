// Finds the handlers of an LP class, and hides its type from the kernel. Not for use by models.
#pragma once

#include <array>
#include <cstring>
#include <new>
#include <tidemark/context.hpp>
#include <vector>

namespace tidemark::detail {

struct LpType;

// The start of every LP's state.
struct Slot {
    const LpType* type;
    Random random;
};

struct LpType {
    using Handler = void (*)(Slot&, const void* event, Context&);

    const std::type_info& name;
    bool (*can_end)(const Slot&);  // null: never
    void (*finish)(Slot*, Context&, LocalEntry* const& locals);
    void (*after_event)(const LocalEntry* locals);
    std::vector<Handler> handlers;  // by event number
};

// Gives an event type its number, if it has none, and an LP type its handler for it.
void add_handler(LpType& type, unsigned& event_number, const std::type_info& event, LpType::Handler handler);

// Tells a function with the wrong parameters, which would silently never be called, from a field of the same name.
template <class Function, class Lp>
requires std::is_function_v<Function>
void function_named(Function Lp::*);

template <class Lp>
struct SlotOf : Slot {
    template <class... Arguments>
    SlotOf(const Slot& slot, LpId self, Context* lasting, const Arguments&... arguments)
        : Slot(slot), lp(make(self, lasting, arguments...)) {}

    template <class... Arguments>
    Lp make(LpId self, Context* lasting, const Arguments&... arguments) {
        if constexpr (std::is_constructible_v<Lp, Context&, const Arguments&...> && !std::is_aggregate_v<Lp>) {
            Context sim(self, 0, random);
            return Lp(lasting != nullptr ? *lasting : sim, arguments...);
        } else {
            return Lp(arguments...);
        }
    }

    void start(Context& sim) {
        if constexpr (requires { lp.start(sim); }) {
            lp.start(sim);
        } else if constexpr (requires { lp.start(); }) {
            lp.start();
        } else {
            static_assert(
                !requires { function_named(&Lp::start); }, "start takes (tidemark::Context&) or nothing");
        }
    }

    static bool can_end(const Slot& slot) { return static_cast<const SlotOf&>(slot).lp.can_end(); }

    // These two call the model's code through pointers. That is checked only here, in code that is instrumented.
    static void call_back(Slot& /*slot*/, const void* callback, Context& sim) {
        (*static_cast<const Call*>(callback))(callback, sim);
    }
    static void after_event(const LocalEntry* locals) {
        for (; locals != nullptr; locals = locals->next) {
            if (locals->object->follows_events) locals->object->after_event();
        }
    }

    static void finish(Slot* slot, Context& sim, LocalEntry* const& locals) {
        auto* self = static_cast<SlotOf*>(slot);
        if constexpr (requires { self->lp.finish(sim); }) {
            self->lp.finish(sim);
        } else if constexpr (requires { self->lp.finish(); }) {
            self->lp.finish();
        } else {
            static_assert(
                !requires { function_named(&Lp::finish); }, "finish takes (tidemark::Context&) or nothing");
        }
        for (const LocalEntry* entry = locals; entry != nullptr; entry = entry->next) entry->object->finish();
        delete self;
    }

    Lp lp;
};

template <class Lp>
LpType& type_of() {
    static LpType type = [] {
        LpType made{typeid(Lp), nullptr, SlotOf<Lp>::finish, SlotOf<Lp>::after_event, {SlotOf<Lp>::call_back}};
        if constexpr (requires(const Lp& lp) { lp.can_end(); }) {
            made.can_end = SlotOf<Lp>::can_end;
        } else {
            static_assert(
                !requires { function_named(&Lp::can_end); }, "declare it as `bool can_end() const`");
        }
        return made;
    }();
    return type;
}

template <class Lp, class Event>
concept Handles = requires(Lp& lp, Event&& event, Context& sim) {
    lp.on(std::forward<Event>(event), sim);
};

// A handler must not change the payload itself, which a rollback delivers again.
template <class Event>
Event own_copy(const void* payload) {
    if constexpr (ReadInPlace<Event>) {
        return *static_cast<const Event*>(payload);
    } else {
        return Decoder(payload).make<Event>();
    }
}

template <class Lp, class Event>
void deliver(Slot& slot, const void* payload, Context& sim) {
    Lp& lp = static_cast<SlotOf<Lp>&>(slot).lp;
    if constexpr (ReadInPlace<Event> && Handles<Lp, const Event&>) {
        if constexpr (sizeof(Event) <= 64) {  // On the stack, instrumented code sees at once that it is not shared.
            alignas(Event) std::array<std::byte, sizeof(Event)> copy{};
            if constexpr (!std::is_empty_v<Event>) std::memcpy(copy.data(), payload, sizeof(Event));
            lp.on(*std::launder(reinterpret_cast<const Event*>(copy.data())), sim);
        } else {
            lp.on(*static_cast<const Event*>(payload), sim);
        }
    } else if constexpr (Handles<Lp, Event>) {
        lp.on(own_copy<Event>(payload), sim);
    } else {
        auto event = own_copy<Event>(payload);
        lp.on(event, sim);
    }
}

template <class Lp, class Event>
bool register_handler() {
    if constexpr (Handles<Lp, Event> || Handles<Lp, Event&>) {
        add_handler(type_of<Lp>(), event_number<Event>, typeid(Event), deliver<Lp, Event>);
    }
    return true;
}

// Naming the address of `done` makes the program initialise it, before `main`.
template <class Lp, class Event>
struct Registration {
    static inline const bool done = register_handler<Lp, Event>();
    using Type = std::integral_constant<const bool*, &done>;
};

// C++ cannot list a class's overloads. But to resolve `lp.on(Probe{}, sim)`, the compiler tries this conversion with
// the event type of each one, and every try instantiates that type's Registration.
template <class Lp>
struct Probe {
    template <class Event, class = typename Registration<Lp, std::remove_cv_t<Event>>::Type>
    operator Event&() const;  // NOLINT(google-explicit-constructor)
};

template <class Lp>
constexpr bool find_handlers() {
    return requires(Lp & lp, Context & sim) { lp.on(Probe<Lp>{}, sim); };
}

}  // namespace tidemark::detail
