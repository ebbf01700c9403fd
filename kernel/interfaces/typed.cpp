// The functions of <tidemark/tidemark.hpp>.
#include <algorithm>
#include <set>
#include <tidemark/tidemark.hpp>

#include "common/complain.h"
#include "common/demangle.h"
#include "kernel/execution/accessor.h"
#include "kernel/execution/executor.h"
#include "kernel/interfaces/command_line.h"
#include "kernel/run/run.h"

namespace tidemark {
namespace {

using detail::LpType;
using detail::Slot;
using kernel::Executor;

// By event number. Filled before `main`, by initialisers that run in no known order.
std::vector<const std::type_info*>& event_types() {
    static std::vector<const std::type_info*> types(1);
    return types;
}

std::string name_of(const std::type_info& type) {
    const LibraryScope scope;
    return demangled_any(type.name());
}

[[noreturn]] void no_handler(const std::string& who, const std::type_info& event) {
    Executor::for_call("send").fail(who + " handler on(const " + name_of(event) + "&, tidemark::Context&)");
}

void handle(std::uint64_t lp, double now, unsigned event, const void* payload, unsigned /*size*/, void* state) {
    auto& slot = *static_cast<Slot*>(state);
    const auto& handlers = slot.type->handlers;
    if (event >= handlers.size() || handlers[event] == nullptr) [[unlikely]] {
        Executor::current().require_alone("an error");
        no_handler(name_of(slot.type->name) + " has no", *event_types()[event]);
    }
    Context sim(static_cast<LpId>(lp), now, slot.random);
    handlers[event](slot, payload, sim);
}

bool can_end(std::uint64_t /*lp*/, const void* state) {
    const auto& slot = *static_cast<const Slot*>(state);
    return slot.type->can_end != nullptr && slot.type->can_end(slot);
}

void finalise(kernel::LpId lp, double now, void* state) {
    auto* slot = static_cast<Slot*>(state);
    Context sim(index_of(lp), now, slot->random);
    slot->type->finish(slot, sim);
}

template <class Step>
void or_refuse(Step&& step) {
    try {
        step();
    } catch (const kernel::UsageError& error) {
        Simulation::refuse(error.what());
    }
}

}  // namespace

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
                  ", which would slice it; send it as its own type");
}

LpId Context::lps() const { return Executor::for_call("lps").lps(); }
void Context::stop() { Executor::for_call("stop").stop(); }
void Context::fail(std::string_view cause) { Executor::for_call("fail").fail(cause); }

struct Simulation::Parts {
    struct Group {
        LpId end;
        Factory factory;
    };

    kernel::CommandLine command_line;
    kernel::Settings settings;
    bool parsed = false;
    bool any_can_end = false;
    std::set<const LpType*> types;
    std::vector<Group> groups;
    std::function<unsigned(LpId, unsigned)> partition;

    LpId added() const { return groups.empty() ? 0 : groups.back().end; }
};

Simulation::Simulation(std::string description) : parts_(std::make_unique<Parts>()) {
    describe(std::move(description));
}
Simulation::~Simulation() = default;

void Simulation::describe(std::string description) { parts_->command_line.describe(std::move(description)); }
void Simulation::default_lps(LpId lps) { parts_->settings.lps = lps; }
void Simulation::default_end(Time end) { parts_->settings.end = std::min(end, kernel::no_end); }
void Simulation::default_seed(std::uint64_t seed) { parts_->settings.seed = seed; }
void Simulation::partition(std::function<unsigned(LpId, unsigned)> part_of) { parts_->partition = std::move(part_of); }
LpId Simulation::lps() const { return static_cast<LpId>(parts_->settings.lps); }
Time Simulation::end() const {
    return parts_->settings.end == kernel::no_end ? std::numeric_limits<Time>::infinity() : parts_->settings.end;
}
std::uint64_t Simulation::seed() const { return parts_->settings.seed; }

void Simulation::option(const std::string& name, std::string& value, const std::string& help) {
    or_refuse([&] {
        parts_->command_line.add_value(name, "TEXT", help, value, [&value](const std::string& text) { value = text; });
    });
}

void Simulation::option(const std::string& name, bool& value, const std::string& help) {
    or_refuse([&] { parts_->command_line.add_switch(name, value, help); });
}

void Simulation::add_number(const std::string& name, const std::string& help, const std::string& initial,
                            const std::string& expected, std::function<bool(std::string_view)> read) {
    const auto take = [name, expected, read = std::move(read)](const std::string& text) {
        if (!read(text)) throw kernel::UsageError(name + "=" + text + ": expected " + expected);
    };
    or_refuse([&] { parts_->command_line.add_value(name, "NUMBER", help, initial, take); });
}

void Simulation::parse(int argc, const char* const* argv) {
    or_refuse([&] { parts_->command_line.parse(argc, argv, parts_->settings); });
    parts_->parsed = true;
}

void Simulation::refuse(std::string_view cause) {
    complain(cause);
    std::exit(status_usage);
}

LpRange Simulation::add_group(LpId count, const LpType& type, Factory factory) {
    const LpId first = parts_->added();
    if (count > kernel::max_lps - first) refuse("a model has at most " + std::to_string(kernel::max_lps) + " LPs");
    parts_->groups.push_back({first + count, std::move(factory)});
    parts_->types.insert(&type);
    parts_->any_can_end |= type.can_end != nullptr;
    return {first, count};
}

int Simulation::run() {
    if (!parts_->parsed) parse(1, std::array{program_invocation_name}.data());
    kernel::Settings settings = parts_->settings;
    if (parts_->added() == 0) refuse("the model has no LPs");
    if (settings.lps_given && settings.lps != parts_->added()) {
        refuse("--lps=" + std::to_string(settings.lps) + ": this model has " + std::to_string(parts_->added()) +
               " LPs");
    }
    settings.lps = parts_->added();
    const auto initialise = [this](kernel::LpId lp) {
        const LpId self = index_of(lp);
        const auto group = std::ranges::upper_bound(parts_->groups, self, {}, &Parts::Group::end);
        Executor::current().state().model = group->factory(self, Random(seed(), self));
    };
    std::vector<const void*> entries;
    for (const LpType* type : parts_->types) {
        entries.push_back(reinterpret_cast<const void*>(type->can_end));
        for (const LpType::Handler handler : type->handlers) entries.push_back(reinterpret_cast<const void*>(handler));
    }
    return kernel::run({.handle = handle,
                        .can_end = parts_->any_can_end ? can_end : nullptr,
                        .entries = std::move(entries),
                        .initialise = initialise,
                        .finalise = finalise,
                        .name_of = [](unsigned event) { return name_of(*event_types()[event]); },
                        .partition = parts_->partition},
                       settings);
}

}  // namespace tidemark
