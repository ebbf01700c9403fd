// Runs a ROOT-Sim 2 model: its handler, its rounds of OnGVT, and its place in a topology.
#include <tidemark/classic/ROOT-Sim.h>

#include <array>
#include <memory>

#include "common/complain.h"
#include "kernel/base/safe_function.h"
#include "kernel/interfaces/classic/launch.h"
#include "kernel/interfaces/classic/slot.h"
#include "kernel/interfaces/classic/topology.h"
#include "kernel/run/run.h"
#include "kernel/run/study_run.h"

// The model's. Some write `size_t size` or `int OnGVT`: these types suit those as well as `unsigned` and `bool`.
extern "C" {
void ProcessEvent(unsigned lp, simtime_t now, int type, void* payload, std::size_t size, void* state);
unsigned char OnGVT(unsigned lp, void* state);
[[gnu::weak]] extern const argp model_argp;
[[gnu::weak]] extern const _topology_settings_t topology_settings;
}

using namespace tidemark::kernel;
using tidemark::classic::Slot;
using tidemark::classic::Topology;

unsigned n_prc_tot = 0;
simtime_t tidemark_end_time = INFTY;

namespace {

constinit Topology topology;  // set before the run

// The handler gets a copy of the payload, because it may write to it and the event may have to run again.
void handle(std::uint64_t lp, double now, unsigned type, const void* payload, unsigned size, void* slot) {
    const auto process = [&](void* copy) {
        copy_payload(copy, {type, size, payload});
        ProcessEvent(static_cast<unsigned>(lp), now, static_cast<int>(type), size == 0 ? nullptr : copy, size,
                     static_cast<Slot*>(slot)->state);
    };
    alignas(Event) std::array<std::byte, 4096> room;  // Clearing it would cost more than most events.
    if (size <= room.size()) return process(room.data());
    const std::unique_ptr<void, decltype(&std::free)> large(std::malloc(size), &std::free);
    if (!large) Executor::current().fail("out of memory");
    process(large.get());
}

void initialise(LpId lp) {
    Executor& executor = Executor::current();
    executor.state().model = new Slot{{executor.seed(), index_of(lp)}};
    ProcessEvent(index_of(lp), 0, INIT, nullptr, 0, nullptr);
}

}  // namespace

int tidemark_classic_main(int argc, char** argv) {
    tidemark::classic::Launch launch;
    try {
        launch = tidemark::classic::read_launch(argc, argv, &model_argp);
        // The model has by now worked out whatever follows from its options.
        if (!launch.settings.design.sweeps.empty()) throw UsageError("--sweep needs a model on the C or C++ interface");
        topology = Topology(&topology_settings != nullptr ? topology_settings : _topology_settings_t{}, n_prc_tot);
    } catch (const UsageError& error) {
        tidemark::complain(error.what());
        return tidemark::status_usage;
    }
    become_study_if_asked(launch.settings, nullptr);
    Model model;
    model.handle = handle;
    model.entries = {reinterpret_cast<const void*>(ProcessEvent), reinterpret_cast<const void*>(OnGVT)};
    model.initialise = initialise;
    model.finalise = [](LpId /*lp*/, double /*now*/, void* slot) { delete static_cast<Slot*>(slot); };
    model.round = [](LpId lp, void* slot) { return OnGVT(index_of(lp), static_cast<Slot*>(slot)->state) != 0; };
    model.round_period = launch.snapshot_period;
    return run(model, launch.settings);
}

void ScheduleNewEvent(unsigned receiver, simtime_t time, unsigned type, const void* payload, unsigned size) {
    Executor::for_call("ScheduleNewEvent").send(receiver, time, {type, size, payload});
}

void SetState(void* state) { Slot::for_call("SetState").state = state; }

TIDEMARK_SAFE_FUNCTION unsigned FindReceiver() {
    Executor& executor = Executor::for_call("FindReceiver");
    const unsigned self = index_of(executor.self());
    if (self >= topology.regions()) executor.fail("it called FindReceiver, but is out of the topology");
    return topology.random_neighbour(self, Slot::for_call("FindReceiver").random);
}

// Only a topology file could make a region unreachable.
TIDEMARK_SAFE_FUNCTION unsigned GetReceiver(unsigned from, direction_t direction, bool /*reachable*/) {
    return topology.neighbour(from, direction);
}

TIDEMARK_SAFE_FUNCTION unsigned RegionsCount() { return topology.regions(); }
TIDEMARK_SAFE_FUNCTION unsigned DirectionsCount() { return topology.directions(); }
TIDEMARK_SAFE_FUNCTION unsigned NeighboursCount(unsigned region) { return topology.neighbours(region); }
