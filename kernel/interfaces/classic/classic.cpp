// Runs a ROOT-Sim 2 model: its handler, its rounds of OnGVT, and its place in a topology.
#include <tidemark/classic/ROOT-Sim.h>

#include <array>
#include <memory>

#include "common/complain.h"
#include "kernel/base/safe_function.h"
#include "kernel/interfaces/classic/launch.h"
#include "kernel/interfaces/classic/region.h"
#include "kernel/interfaces/classic/running.h"
#include "kernel/interfaces/classic/slot.h"
#include "kernel/interfaces/classic/topology_file.h"
#include "kernel/interfaces/refuse.h"
#include "kernel/run/run.h"
#include "kernel/run/study_run.h"

// The model's. Some write `size_t size` or `int OnGVT`: these types suit those as well as `unsigned` and `bool`.
extern "C" {
void ProcessEvent(unsigned lp, simtime_t now, int type, void* payload, std::size_t size, void* state);
unsigned char OnGVT(unsigned lp, void* state);
[[gnu::weak]] extern const argp model_argp;
[[gnu::weak]] extern const _topology_settings_t topology_settings;
[[gnu::weak]] extern const _abm_settings_t abm_settings;
}

using namespace tidemark::kernel;
namespace classic = tidemark::classic;
using classic::Slot;
using classic::topology;

unsigned n_prc_tot = 0;

constinit classic::Topology classic::topology;
constinit _abm_settings_t classic::agent_settings{};

namespace {

constinit bool has_regions = false;  // set before the run

// The handler gets a copy of the payload, because it may write to it and the event may have to run again.
template <bool in_region>
void handle(std::uint64_t lp, double now, unsigned type, const void* payload, unsigned size, void* state) {
    const auto& slot = *static_cast<const Slot*>(state);
    const auto process = [&](void* copy) {
        copy_payload(copy, {type, size, payload});
        if (size == 0) copy = nullptr;
        if (in_region) return process_in_region(*slot.region, now, type, copy, size);
        ProcessEvent(static_cast<unsigned>(lp), now, static_cast<int>(type), copy, size, slot.state);
    };
    alignas(Event) std::array<std::byte, 4096> room;  // Clearing it would cost more than most events.
    if (size <= room.size()) return process(room.data());
    const std::unique_ptr<void, decltype(&std::free)> large(std::malloc(size), &std::free);
    if (!large) Executor::current().fail("out of memory");
    process(large.get());
}

void initialise(LpId lp) {
    Executor& executor = Executor::current();
    auto* slot = new Slot{{executor.seed(), index_of(lp)}};
    executor.state().model = slot;
    if (!has_regions) return ProcessEvent(index_of(lp), 0, INIT, nullptr, 0, nullptr);
    slot->region = classic::make_region(index_of(lp));
    process_in_region(*slot->region, 0, INIT, nullptr, 0);
}

void finalise(LpId /*lp*/, double /*now*/, void* state) {
    const std::unique_ptr<Slot> slot(static_cast<Slot*>(state));
    if (has_regions) release_region(slot->region);
}

void read_model_settings() {
    const _topology_settings_t settings = &topology_settings != nullptr ? topology_settings : _topology_settings_t{};
    topology = settings.topology_path != nullptr ? classic::read_topology(settings, n_prc_tot)
                                                 : classic::Topology(settings, n_prc_tot);
    if (&abm_settings != nullptr) classic::agent_settings = abm_settings;
    has_regions = &abm_settings != nullptr || topology.can_change();
}

}  // namespace

int tidemark_classic_main(int argc, char** argv) {
    tidemark::classic::Launch launch;
    try {
        launch = tidemark::classic::read_launch(argc, argv, &model_argp);
        // The model has by now worked out whatever follows from its options.
        if (!launch.settings.design.sweeps.empty()) throw UsageError("--sweep needs a model on the C or C++ interface");
        read_model_settings();
    } catch (const UsageError& error) {
        tidemark::complain(error.what());
        return tidemark::status_usage;
    }
    become_study_if_asked(launch.settings, nullptr);
    Model model;
    model.handle = has_regions ? handle<true> : handle<false>;
    model.entries = {reinterpret_cast<const void*>(ProcessEvent), reinterpret_cast<const void*>(OnGVT)};
    model.initialise = initialise;
    model.finalise = finalise;
    model.round = [](LpId lp, void* slot) { return OnGVT(index_of(lp), static_cast<Slot*>(slot)->state) != 0; };
    model.round_period = launch.snapshot_period;
    return run(model, launch.settings);
}

void ScheduleNewEvent(unsigned receiver, simtime_t time, unsigned type, const void* payload, unsigned size) {
    if (type >= classic::arrival && has_regions) [[unlikely]] {
        refuse("it sent an event of type %u, which the agent and topology libraries keep for themselves", type);
    }
    Executor::for_call("ScheduleNewEvent").send(receiver, time, {type, size, payload});
}

void SetState(void* state) { Slot::for_call("SetState").state = state; }

TIDEMARK_SAFE_FUNCTION classic::Region* classic::running_region() {
    Executor* executor = Executor::running();
    if (executor == nullptr || !has_regions) return nullptr;
    if (executor->in_action()) executor->fail("it used its region, which only a handler may do");
    return static_cast<Slot*>(executor->state().model)->region;
}

TIDEMARK_SAFE_FUNCTION classic::Region& classic::region_for_agents(const char* call) {
    if (&abm_settings == nullptr) refuse("%s needs a model that defines abm_settings", call);
    Executor::for_call(call);
    return *running_region();
}

TIDEMARK_SAFE_FUNCTION void classic::call_model(unsigned type, void* payload, unsigned size) {
    Executor& executor = Executor::current();
    ProcessEvent(index_of(executor.self()), executor.now(), static_cast<int>(type), payload, size,
                 static_cast<Slot*>(executor.state().model)->state);
}

TIDEMARK_SAFE_FUNCTION unsigned RegionsCount() { return topology.regions(); }
TIDEMARK_SAFE_FUNCTION unsigned DirectionsCount() { return topology.directions(); }
TIDEMARK_SAFE_FUNCTION unsigned NeighboursCount(unsigned region) { return topology.neighbours(region); }
