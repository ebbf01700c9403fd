#include "kernel/run/run.h"

#include <tidemark/output.h>

#include <chrono>
#include <cstring>
#include <optional>

#include "common/complain.h"
#include "common/control_groups.h"
#include "common/process_local.h"
#include "kernel/cluster/cluster.h"
#include "kernel/cluster/start.h"
#include "kernel/diagnosis/measurements.h"
#include "kernel/execution/crash_guard.h"
#include "kernel/execution/executor.h"
#include "kernel/execution/interruption.h"
#include "kernel/execution/live_counters.h"
#include "kernel/execution/unrepeatable.h"
#include "kernel/globals/shared_memory.h"
#include "kernel/memory/region.h"
#include "kernel/monitor/monitor.h"
#include "kernel/partition/rebinding.h"
#include "kernel/program/declarations.h"
#include "kernel/program/symbols.h"
#include "kernel/run/attachment.h"
#include "kernel/run/attempt.h"
#include "kernel/run/engines.h"
#include "kernel/run/first_partition.h"
#include "kernel/run/report_file.h"
#include "kernel/run/saved_run.h"
#include "kernel/run/stats.h"
#include "kernel/study/recorder.h"
#include "kernel/tuning/controller.h"

namespace tidemark::kernel {
namespace {

TIDEMARK_PROCESS_LOCAL std::atomic<bool> is_running = false;  // Its exchange pairs with the last run's store.

// Signals, stdio and LP heaps belong to the whole process.
class OnlyRun {
public:
    OnlyRun() = default;
    ~OnlyRun() {
        if (is_only_) is_running.store(false);
    }
    OnlyRun(const OnlyRun&) = delete;
    OnlyRun& operator=(const OnlyRun&) = delete;

    explicit operator bool() const { return is_only_; }

private:
    const bool is_only_ = !is_running.exchange(true);
};

bool on_several_ranks(const Settings& settings) {
    return settings.speculates && !settings.sequential && !settings.check_rollback && Cluster::instance != nullptr &&
           !Region::is_narrowed() && Cluster::instance->usable();
}

// For each rank that takes part.
std::vector<std::uint32_t> thread_counts(const Settings& settings) {
    if (on_several_ranks(settings)) return Cluster::instance->threads(settings.threads, settings.cores);
    if (!settings.speculates || settings.sequential || settings.check_rollback) return {1};
    const unsigned budget = settings.cores != 0 ? settings.cores : max_threads;
    const unsigned wanted = settings.threads != 0 ? settings.threads : settings.cores != 0 ? budget : available_cores();
    return {static_cast<unsigned>(std::min<std::uint64_t>({wanted, budget, max_threads, settings.lps}))};
}

// Nothing would tell what a handler does that is not instrumented.
Settings safe_for(const Model& model, Settings settings) {
    if (settings.is_saved()) Region::open();
    if (settings.is_saved() && Region::contains_leftovers() && SharedMemory::has_published())
        Region::narrow_to_unused();
    if (settings.sequential || settings.check_rollback || (settings.threads == 1 && Cluster::instance == nullptr))
        return settings;
    if (SharedMemory::is_unchecked()) return settings;
    // Ranks could not tell such memory from an LP's own.
    Region::open();
    settings.speculates = !Region::contains_leftovers() || !SharedMemory::has_published();
    if (!settings.speculates) return settings;
    const Symbols symbols;
    settings.speculates = std::ranges::all_of(
        model.entries, [&](const void* entry) { return entry == nullptr || symbols.is_instrumented(entry); });
    if (!settings.speculates) {
        complain(
            "warning: the model's handlers are not instrumented, so it runs on one thread; compile them with "
            "tidemark-cc or tidemark-c++, or say with --no-instrument that they change only their own LP");
    }
    return settings;
}

MemoryBudget memory_budget_for(const Settings& settings) {
    const std::vector<std::uint32_t> threads = thread_counts(settings);
    return memory_budget(settings.memory_limit, std::ranges::max(threads), static_cast<unsigned>(threads.size()),
                         settings.sequential && !settings.check_rollback && !settings.is_saved());
}

Policy policy_for(const World& world, const Settings& settings) {
    return {settings.scheduler, settings.rebind.value_or(!has_partition(world, settings)),
            settings.cores,     on_several_ranks(settings) ? Cluster::instance->nodes() : std::vector{0U},
            settings.shuffle,   !world.model.outside_state.empty()};
}

Binding first_binding(const World& world, const Settings& settings) {
    const std::vector<std::uint32_t> threads = thread_counts(settings);
    if (std::accumulate(threads.begin(), threads.end(), std::uint64_t{0}) > max_workers)
        throw UsageError("a run has at most " + std::to_string(max_workers) + " threads in all");
    const std::vector<std::uint32_t> active = first_share(threads, policy_for(world, settings).nodes, settings.cores);
    return respread(partition(world, settings, active), threads, active);
}

// Plain stdio would lose output in silence, where the daemon reports it. Flushing here would change how stdout mixes
// with stderr in one file, so the last buffer is checked when the process exits.
void check_stdout_at_exit() {
    static const int registered = std::atexit([] {
        errno = 0;
        if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
        complain(std::string("cannot write to stdout") + (errno != 0 ? std::string(": ") + std::strerror(errno) : ""));
        std::fflush(nullptr);
        std::_Exit(status_failed);
    });
    static_cast<void>(registered);
}

// The daemon writes stdout ahead of stdio, unless another stream is on the same file.
void keep_stdout_from_running_ahead() {
    static const FILE* const second_stream = fdopen(STDOUT_FILENO, "w");
    static_cast<void>(second_stream);
}

RunParameters parameters_for(const Settings& settings) {
    return {static_cast<std::uint32_t>(settings.lps),
            settings.end,
            settings.run_seed(),
            settings.lookahead,
            settings.speculation,
            memory_budget_for(settings),
            asked_for_ticks && settings.ticks_per_second == 0 ? 1 : settings.ticks_per_second,
            settings.warm_up,
            settings.is_saved()};
}

// The part of a run that outlasts a save.
struct Lps {
    Lps(Model model, const Settings& settings)
        : world(std::move(model), parameters_for(settings), settings.profile.empty() ? nullptr : &profile) {}
    ~Lps() {
        if (!Region::is_open()) return;
        std::vector<Region::Leftover> leftovers;
        for (std::uint32_t lp = 0; lp < world.lps; ++lp) world[LpId{lp}].state.heap.leave_behind(leftovers);
        Region::leave_behind(leftovers);
        Region::close();
    }
    Lps(const Lps&) = delete;
    Lps& operator=(const Lps&) = delete;

    Profile profile;
    World world;
};

// A whole run, or one stretch of a SavedRun.
class Run {
public:
    Run(const World& world, const Settings& settings, SavedRun* saved)
        : checked_(settings.check_rollback),
          plain_(settings.sequential && !checked_),
          scheduler_(settings.scheduler != nullptr ? settings.scheduler : &bound_scheduler),
          world_(world),
          saved_(saved),
          binding_(saved != nullptr ? saved->continuation().lps().place(first_binding(world_, settings))
                                    : first_binding(world_, settings)),
          controller_(policy_for(world_, settings), binding_),
          stats_file_("statistics", settings.stats),
          profile_file_("the profile", settings.profile) {
        if (plain_ && !settings.forward.empty())
            throw UsageError("a sequential run has no daemon, so it cannot be forwarded; use --threads 1");
        if (plain_) return;
        if (scheduler_->needs_lookahead && settings.lookahead == 0)
            throw UsageError(std::string("--scheduler ") + scheduler_->name + " needs a --lookahead above 0");
        Region::open();
        attachment_.emplace(settings, binding_.ranks());
        if (binding_.ranks() > 1)
            followers_.emplace(*Cluster::instance, world_, saved != nullptr && saved->continuation().is_paused());
        if (checked_ || (!stats_file_ && !terminal_)) return;
        monitor_.emplace(world_.gauges(), terminal_, start_, world_.end);
        if (binding_.workers() > 1) measurements_ = std::make_unique<Measurements>();
    }

    void simulate() {
        const Interruption interruption(std::chrono::seconds(5));
        const SignalStack stack;
        const CrashGuard guard([this] { attempt([this] { write_stats(LiveCounters::so_far()); }); });
        Continuation* continuation = saved_ != nullptr ? &saved_->continuation() : nullptr;
        counters_ = plain_ && saved_ == nullptr ? run_sequential(world_)
                    : checked_                  ? run_checked(world_)
                               : run_parallel(world_, controller_, followers_ ? &followers_->cluster() : nullptr,
                                              measurements_.get(), continuation);
        followers_.reset();
        if (monitor_) monitor_->stop();
        if (attachment_ && continuation != nullptr && continuation->is_paused()) attachment_->pause();
        attachment_.reset();
    }

    void report_pause() {
        attempt([this] { write_stats(counters_); });
        saved_->totals() = totals_with(counters_);
    }

    void report() {
        const SavedRun::Totals totals = totals_with(counters_);
        Recorder::instance().end_run({totals.counters, totals.output.records_committed, totals.output.records_cancelled,
                                      world_.lps, world_.end});
        write_stats(counters_);
        if (world_.memory().exceeded()) {
            std::fflush(nullptr);
            throw std::runtime_error(world_.memory().complaint());
        }
        if (profile_file_) profile_file_.write(profile_text(*world_.profile, world_.lps));
    }

private:
    // With the earlier stretches.
    SavedRun::Totals totals_with(const Counters& counters) const {
        const EngineArithmetic arithmetic;
        const SavedRun::Totals before = saved_ != nullptr ? saved_->totals() : SavedRun::Totals{};
        return before.with({counters, plain_ ? tidemark_counts{} : tidemark_last_counts(), seconds(),
                            static_cast<double>(std::clock() - cpu_start_) / CLOCKS_PER_SEC});
    }
    double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

    void write_stats(const Counters& counters) {
        if (!stats_file_ && !terminal_) return;
        const EngineArithmetic arithmetic;
        const auto series = monitor_ ? monitor_->stop() : std::span<const Reading>();
        const SavedRun::Totals totals = totals_with(counters);
        const char* scheduler = plain_ ? "sequential" : checked_ ? "check-rollback" : scheduler_->name;
        const Stats stats{.scheduler = scheduler,
                          .ranks = binding_.ranks(),
                          .threads = binding_.workers(),
                          .lps = world_.lps,
                          .end = world_.end,
                          .seconds = totals.seconds,
                          .counters = totals.counters,
                          .output = totals.output,
                          .decisions = plain_ || checked_ ? DecisionLog{} : controller_.decisions(),
                          .lp_rollbacks = most_rolled_back(world_),
                          .cpu_seconds = totals.cpu_seconds,
                          .peak_memory = MemoryUse().peak(),
                          .series = series,
                          .study = std::nullopt,
                          .diagnosis = measurements_ ? measurements_->diagnosis(seconds()) : Diagnosis{}};
        terminal_.say_at_exit(summary_text(stats) + (checked_ ? "" : unrepeatable_text()) +
                              (checked_ || plain_ ? "" : finding_text(stats)));
        if (stats_file_) stats_file_.write(stats_text(stats));
    }

    const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    const std::clock_t cpu_start_ = std::clock();
    const Terminal terminal_;
    const bool checked_;
    const bool plain_;
    const Scheduler* const scheduler_;  // the first
    const World& world_;
    SavedRun* const saved_;  // null for a whole run
    const Binding binding_;  // before the files, because the profile that it reads may be the one to write
    Controller controller_;
    const ReportFile stats_file_;
    const ReportFile profile_file_;
    std::optional<Attachment> attachment_;
    std::optional<Followers> followers_;
    std::optional<Monitor> monitor_;
    std::unique_ptr<Measurements> measurements_;
    Counters counters_;
};

// No caller could go on from a failure here, with LPs that are not finalised.
void save_and_go_on(SavedRun& saved, World& world, std::optional<Run>& run) {
    const LibraryScope scope;
    run->report_pause();
    run.reset();
    const auto prepare = [&] {
        const bool is_resumed = saved.save();
        Settings& settings = saved.settings();
        if (is_resumed && settings.speculates) settings = safe_for(world.model, settings);
        if (is_resumed) saved.spread(thread_counts(settings));
        world.go_on_with(parameters_for(settings));
        run.emplace(world, settings, &saved);
    };
    if (const int status = attempt(prepare); status != 0) dismiss_ranks(), std::_Exit(status);
}

}  // namespace

int run(Model model, const Settings& settings) {
    if (Executor::running() != nullptr) Executor::current().fail("it started a simulation inside a simulation");
    const OnlyRun only;
    if (!only) {
        complain("two threads run simulations at once, but a process can run only one; use --replications or --sweep");
        return status_failed;
    }
    if (Cluster::instance != nullptr) Cluster::instance->pager().end_paging();
    Recorder::instance().begin_run();
    const Declarations declarations;
    const FloatingPoint floating_point(declarations.uses_floating_point_environment());
    for (const std::string& name : declarations.missing_libraries()) {
        complain("warning: " + name + " is declared stateless, but is no shared library of this program; " +
                 "for a static one, declare its functions");
    }
    if (declarations.may_bypass_stdout() && (!settings.sequential || settings.is_saved()))
        keep_stdout_from_running_ahead();
    for (UnrepeatableRead& read : unrepeatable_reads) read.place = nullptr;
    warned_of_rounding = has_actions = false;
    std::optional<Lps> lps;
    std::optional<SavedRun> saved;
    std::optional<Run> run;
    const auto prepare = [&] {
        std::optional<LibraryScope> scope;  // The files that it opens are not the model's to save.
        if (settings.is_saved()) scope.emplace();
        prepare_saving(settings);
        const Settings safe = safe_for(model, settings_for_saving(settings));
        lps.emplace(std::move(model), safe);
        if (safe.is_saved()) saved.emplace(lps->world, settings, safe);
        run.emplace(lps->world, safe, saved ? &*saved : nullptr);
    };
    if (const int status = attempt(prepare); status != 0) return status;
    check_stdout_at_exit();
    for (run->simulate(); saved && saved->continuation().is_paused(); run->simulate())
        save_and_go_on(*saved, lps->world, run);
    if (Interruption::happened()) {
        Interruption::flush_and_explain();
        attempt([&] { run->report(); });
        Interruption::die();
    }
    const int status = attempt([&] { run->report(); });
    run.reset();
    saved.reset();
    lps.reset();
    cut_short = stop_from_outside = stop_is_final = false;
    return status;
}

}  // namespace tidemark::kernel
