// The functions of <ROOT-Sim.h>.
#include "kernel/interfaces/rootsim3.h"

#include <ROOT-Sim.h>
#include <tidemark/model.h>

#include <optional>
#include <tidemark/random.hpp>

#include "common/complain.h"
#include "kernel/base/safe_function.h"
#include "kernel/execution/executor.h"
#include "kernel/run/run.h"
#include "kernel/run/study_run.h"

using namespace tidemark;
using namespace tidemark::kernel;

namespace {

struct Configured {
    ProcessEvent_t dispatcher;
    CanEnd_t committed;
    Settings settings;
};

// A model may initialise and run from a static constructor, so this one needs none.
constinit std::optional<Configured> configured;
constinit std::optional<Random> stream_of_main;

Settings settings_from(const simulation_configuration& configuration) {
    if (configuration.dispatcher == nullptr) throw UsageError("the configuration has no dispatcher");
    if (!(configuration.termination_time >= 0)) {
        throw UsageError("the configuration's termination_time is " + to_text(configuration.termination_time));
    }
    int synchronization = 0;  // A program that sets the older members one by one leaves any number here.
    std::memcpy(&synchronization, &configuration.synchronization, sizeof synchronization);
    Settings settings;
    settings.threads = configuration.n_threads;
    settings.sequential = configuration.serial || synchronization == SERIAL;
    settings.lps = configuration.lps;
    if (configuration.termination_time > 0) settings.end = std::min(configuration.termination_time, no_end);
    if (configuration.stats_file != nullptr) settings.stats = configuration.stats_file;
    apply_variables(settings);
    if (settings.lps == 0 || settings.lps > max_lps) {
        throw UsageError("the configuration has " + std::to_string(settings.lps) + " LPs; expected 1 to " +
                         std::to_string(max_lps));
    }
    return settings;
}

}  // namespace

TIDEMARK_SAFE_FUNCTION std::uint64_t kernel::rootsim_seed() try {
    if (Executor::running() != nullptr) return Executor::current().seed();
    if (configured) return configured->settings.run_seed();
    Settings settings;
    apply_variables(settings);
    return settings.seed;
} catch (const UsageError& error) {
    complain(error.what());
    std::exit(status_usage);
}

TIDEMARK_SAFE_FUNCTION double kernel::topology_uniform() {
    const std::uint64_t name = tidemark_stream("ROOT-Sim topology");
    if (Executor::running() != nullptr) return tidemark_uniform(name);
    if (!stream_of_main) stream_of_main.emplace(rootsim_seed(), name);
    return stream_of_main->uniform();
}

int RootsimInit(const simulation_configuration* configuration) {
    configured.reset();
    try {
        if (configuration == nullptr) throw UsageError("RootsimInit was given no configuration");
        configured = {configuration->dispatcher, configuration->committed, settings_from(*configuration)};
        become_study_if_asked(configured->settings, [](auto&&...) { return false; });
        return 0;
    } catch (const UsageError& error) {
        // Models seldom look at the result, and a mistake must not end with status 0.
        complain(error.what());
        std::exit(status_usage);
    }
}

int RootsimRun() {
    if (!configured) {
        complain("RootsimRun was called before RootsimInit");
        std::exit(status_usage);
    }
    const ProcessEvent_t dispatcher = configured->dispatcher;
    const Model model{
        .handle = dispatcher,
        .can_end = configured->committed,
        .entries = {reinterpret_cast<const void*>(dispatcher), reinterpret_cast<const void*>(configured->committed)},
        .initialise = [dispatcher](LpId lp) { dispatcher(index_of(lp), 0, LP_INIT, nullptr, 0, nullptr); },
        .finalise = [dispatcher](LpId lp, double /*now*/,
                                 void* state) { dispatcher(index_of(lp), 0, LP_FINI, nullptr, 0, state); },
    };
    if (const int status = run(model, configured->settings); status != 0) std::exit(status);
    return 0;
}

void RootsimStop() {
    if (Executor::running() != nullptr) return Executor::current().stop();
    stop_run();
}

void ScheduleNewEvent(lp_id_t receiver, simtime_t time, unsigned type, const void* payload, unsigned size) {
    Executor::for_call("ScheduleNewEvent").send(receiver, time, {type, size, payload});
}

void SetState(void* state) { Executor::for_call("SetState").state().model = state; }

TIDEMARK_SAFE_FUNCTION void* rs_malloc(size_t size) { return malloc(size); }
TIDEMARK_SAFE_FUNCTION void* rs_calloc(size_t count, size_t size) { return calloc(count, size); }
TIDEMARK_SAFE_FUNCTION void* rs_realloc(void* block, size_t size) { return realloc(block, size); }
TIDEMARK_SAFE_FUNCTION void rs_free(void* block) { free(block); }
