// The course of a ROSS model's `main`: tw_init, tw_run and tw_end.
#include "kernel/run/run.h"

#include <tidemark/output.h>

#include <tidemark/random.hpp>

#include "common/complain.h"
#include "kernel/base/stop.h"
#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/ross/events.h"
#include "kernel/interfaces/ross/launch.h"
#include "kernel/interfaces/ross/layout.h"
#include "kernel/interfaces/ross/random.h"
#include "kernel/run/study_run.h"

namespace tidemark::ross {
namespace {

constinit Options model_options;
constinit std::optional<kernel::Settings> launched;

bool set_option(const std::string& name, const std::string& value) {
    const tw_optdef* option = model_options.named(name);
    if (option != nullptr) Options::set(*option, value);
    return option != nullptr;
}

}  // namespace

}  // namespace tidemark::ross

using namespace tidemark;
using namespace tidemark::ross;

void tw_opt_add(const tw_optdef* options) { model_options.add(options); }

void tw_init(int* argc, char*** argv) try {
    if (launched) refuse("tw_init was called twice");
    launched = read_launch(model_options, *argc, *argv);
    if (!launched->forward.empty()) tidemark_expect_forwarding();
    become_study_if_asked(*launched, set_option);
    const std::uint64_t seed = launched->run_seed();
    seed_generator(g_tw_rng_seed, seed == kernel::Settings().seed ? 0 : Random(seed, 0)());
} catch (const kernel::UsageError& error) {
    complain(error.what());
    std::exit(status_usage);
}

void tw_run() {
    if (layout.has_begun) refuse("tw_run was called twice");
    if (g_tw_pe->type.pre_lp_init != nullptr) g_tw_pe->type.pre_lp_init(g_tw_pe);
    check_lps();
    if (!(g_tw_ts_end > 0)) refuse("g_tw_ts_end is %g; expected a time above 0", g_tw_ts_end);
    if (g_tw_msg_sz > kernel::max_payload_size) refuse("messages have %zu bytes; the limit is 1 GiB", g_tw_msg_sz);
    layout.message_size = g_tw_msg_sz;
    layout.end = g_tw_ts_end;
    kernel::end_time_has_mattered = true;  // The model can see it.
    layout.has_begun = true;
    launched->lps = layout.lp_count;
    launched->end = std::min(layout.end, kernel::no_end);
    if (const int status = run(kernel_model(), *launched); status != 0) std::exit(status);
    if (g_tw_pe->type.final != nullptr) g_tw_pe->type.final(g_tw_pe);
}

void tw_end() {}
