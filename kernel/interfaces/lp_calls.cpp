// The calls between the kernel and the LPs of <tidemark/tidemark.hpp>, in both directions.
#include "kernel/interfaces/lp_calls.h"

#include <algorithm>

#include "common/demangle.h"
#include "kernel/execution/accessor.h"
#include "kernel/execution/executor.h"

namespace tidemark {

// The state of an LP in a program that uses Context::local. Others are spared its bytes, and have only a Slot.
struct detail::LastingContext {
    LastingContext(LpId self, const Random& stream) : random(stream), context(self, 0, random) {}

    Context& at(Time now) {
        kernel::logged(context.now_) = now;
        return context;
    }

    Random random;
    Context context;
    Slot* slot = nullptr;
    LocalEntry* locals = nullptr;
};

namespace {

using detail::LastingContext;
using detail::LpType;
using detail::Slot;
using kernel::Executor;

constinit bool contexts_wanted = false;
constinit bool contexts_last = false;  // in the present run

// By event number. Filled before `main`, by initialisers that run in no known order.
std::vector<const std::type_info*>& event_types() {
    static std::vector<const std::type_info*> types(1);
    return types;
}

std::string name_of(const std::type_info& type) {
    const LibraryScope scope;
    return demangled_any(type.name());
}

std::string name_of_event(unsigned event) { return event == 0 ? "timer" : name_of(*event_types()[event]); }

[[noreturn]] void no_handler(const std::string& who, const std::type_info& event) {
    Executor::for_call("send").fail(who + " handler on(const " + name_of(event) + "&, tidemark::Context&)");
}

[[noreturn, gnu::noinline]] void no_handler_in(const Slot& slot, unsigned event) {
    Executor::current().require_alone("an error");
    no_handler(name_of(slot.type->name) + " has no", *event_types()[event]);
}

LpType::Handler handler_of(const Slot& slot, unsigned event) {
    const auto& handlers = slot.type->handlers;
    if (event >= handlers.size() || handlers[event] == nullptr) [[unlikely]] {
        no_handler_in(slot, event);
    }
    return handlers[event];
}

void handle(std::uint64_t lp, double now, unsigned event, const void* payload, unsigned /*size*/, void* state) {
    auto& slot = *static_cast<Slot*>(state);
    Context sim(static_cast<LpId>(lp), now, slot.random);
    handler_of(slot, event)(slot, payload, sim);
}

bool can_end(std::uint64_t /*lp*/, const void* state) {
    const auto& slot = *static_cast<const Slot*>(state);
    return slot.type->can_end != nullptr && slot.type->can_end(slot);
}

void finalise(kernel::LpId lp, double now, void* state) {
    auto* slot = static_cast<Slot*>(state);
    Context sim(index_of(lp), now, slot->random);
    slot->type->finish(slot, sim, nullptr);
}

namespace lasting {

void initialise(const kernel::LpMaker& make, LpId self, const Random& random) {
    auto* lp = new LastingContext(self, random);
    Executor::current().state().model = lp;
    lp->slot = make(self, random, &lp->context);
    lp->slot->type->after_event(lp->locals);
}

void handle(std::uint64_t /*lp*/, double now, unsigned event, const void* payload, unsigned /*size*/, void* state) {
    auto& lp = *static_cast<LastingContext*>(state);
    handler_of(*lp.slot, event)(*lp.slot, payload, lp.at(now));
    for (const detail::LocalEntry* entry = lp.locals; entry != nullptr; entry = entry->next) {
        if (entry->object->follows_events) return lp.slot->type->after_event(entry);
    }
}

bool can_end(std::uint64_t lp, const void* state) {
    return tidemark::can_end(lp, static_cast<const LastingContext*>(state)->slot);
}

void finalise(kernel::LpId /*lp*/, double now, void* state) {
    auto* lp = static_cast<LastingContext*>(state);
    lp->slot->type->finish(lp->slot, lp->at(now), lp->locals);
    while (lp->locals != nullptr) {
        const std::unique_ptr<detail::LocalEntry> entry(std::exchange(kernel::logged(lp->locals), lp->locals->next));
        delete entry->object;
    }
    delete lp;
}

LastingContext& current(const char* call) {
    Executor& executor = Executor::for_call(call);
    if (executor.in_action()) executor.fail("it used an LP's Context, which only a handler may do");
    if (!contexts_last) executor.fail(std::string(call) + " needs a program that used Context::local before the run");
    return *static_cast<LastingContext*>(executor.state().model);
}

}  // namespace lasting
}  // namespace

kernel::Model kernel::typed_model(const std::set<const LpType*>& types, LpMaker make) {
    contexts_last = contexts_wanted;
    Model model;
    model.handle = contexts_last ? lasting::handle : handle;
    model.finalise = contexts_last ? lasting::finalise : finalise;
    model.name_of = name_of_event;
    model.initialise = [make = std::move(make)](LpId lp) {
        Executor& executor = Executor::current();
        const Random random(executor.seed(), index_of(lp));
        if (contexts_last) return lasting::initialise(make, index_of(lp), random);
        executor.state().model = make(index_of(lp), random, nullptr);
    };
    for (const LpType* type : types) {
        if (type->can_end != nullptr) model.can_end = contexts_last ? lasting::can_end : can_end;
        model.entries.push_back(reinterpret_cast<const void*>(type->can_end));
        model.pass_entries.push_back(reinterpret_cast<const void*>(type->finish));
        for (const LpType::Handler handler : type->handlers)
            model.entries.push_back(reinterpret_cast<const void*>(handler));
    }
    return model;
}

void detail::add_handler(LpType& type, unsigned& event_number, const std::type_info& event, LpType::Handler handler) {
    if (event_number == 0) {
        event_number = static_cast<unsigned>(event_types().size());
        event_types().push_back(&event);
    }
    if (type.handlers.size() <= event_number) type.handlers.resize(event_number + 1);
    type.handlers[event_number] = handler;
}

void detail::send(std::uint64_t receiver, Time time, unsigned event, const void* payload, unsigned size) {
    Executor::for_call("send").send(receiver, time, {event, size, payload});
}

// The buffer is the thread's and not the LP's, whose heap would keep room for the largest event that it ever sent.
std::byte* detail::send_buffer(std::size_t size) {
    if (size > kernel::max_payload_size) Executor::for_call("send").fail("it sent an event of more than 1 GiB");
    thread_local std::array<std::byte, 1024> small;  // Instrumented code needs no call to write to a thread-local.
    if (size <= small.size()) return small.data();
    thread_local std::vector<std::byte> buffer;
    if (const LibraryScope scope; buffer.size() < size) buffer.resize(size);
    kernel::Accessor::lend_to_event(buffer.data(), size);
    return buffer.data();
}

void detail::unhandled(const std::type_info& event) {
    Executor::for_call("send").require_alone("an error");
    no_handler("no LP type has a", event);
}

void detail::sliced(const std::type_info& sent_as, const std::type_info& object) {
    Executor& executor = Executor::for_call("send");
    executor.require_alone("an error");
    executor.fail("it sent an object of type " + name_of(object) + " as its base class " + name_of(sent_as) +
                  ", which would slice it; send it as its own type, or in a unique_ptr");
}

void detail::not_declared(const std::type_info& base, const std::type_info& object) {
    Executor& executor = Executor::for_call("send");
    executor.require_alone("an error");
    executor.fail("it sent a pointer to an object of type " + name_of(object) + ", which is not declared; call " +
                  "simulation.payloads<" + name_of(base) + ", " + name_of(object) + ">() before the run");
}

bool detail::keep_contexts() { return contexts_wanted = true; }
detail::LocalEntry*& detail::locals() { return lasting::current("local").locals; }
bool detail::is_transient(std::uintptr_t address) { return Executor::for_call("is_transient").is_transient(address); }

long double detail::units_per_second() {
    const long double ticks =
        Executor::for_call("a conversion of a std::chrono duration").parameters().ticks_per_second;
    return ticks != 0 ? ticks : 1;
}

Context* Context::current() {
    const Executor* executor = Executor::running();
    return executor != nullptr && !executor->in_action() ? &lasting::current("current").context : nullptr;
}
LpId Context::lps() const { return Executor::for_call("lps").lps(); }
void Context::stop() { Executor::for_call("stop").stop(); }
void Context::fail(std::string_view cause) { Executor::for_call("fail").fail(cause); }

}  // namespace tidemark
