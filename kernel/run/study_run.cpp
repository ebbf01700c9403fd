#include "kernel/run/study_run.h"

#include <sys/resource.h>
#include <sys/wait.h>

#include <csignal>

#include "common/complain.h"
#include "common/control_groups.h"
#include "common/figures.h"
#include "kernel/base/process_id.h"
#include "kernel/base/system_limits.h"
#include "kernel/cluster/cluster.h"
#include "kernel/execution/interruption.h"
#include "kernel/execution/shared_streams.h"
#include "kernel/monitor/terminal.h"
#include "kernel/run/attempt.h"
#include "kernel/run/report_file.h"
#include "kernel/run/saved_study.h"
#include "kernel/run/stats.h"
#include "kernel/study/dispatcher.h"

namespace tidemark::kernel {
namespace {

// In a replication's process, every later simulation is a part of the same run.
struct OwnRun {
    std::uint64_t run;
    bool is_sequential;
    bool has_own_process;
};
constinit std::optional<OwnRun> own_run;
constinit bool has_studied = false;

void set_swept(Settings& settings, const OptionSetter& set_option, const std::string& name, const std::string& value) {
    if (set_option(name, value)) return;
    if (name != "lps" && name != "end") throw UsageError("this model has no option --" + name + " (see --help)");
    run_option(name).apply(settings, "--" + name, value);
}

void check_study(Settings settings, const OptionSetter& set_option) {
    for (const Sweep& sweep : settings.design.sweeps) {
        try {
            for (auto value = sweep.values.rbegin(); value != sweep.values.rend(); ++value)
                set_swept(settings, set_option, sweep.name, *value);
        } catch (const UsageError& mistake) {
            throw UsageError("--sweep " + sweep.name + ": " + mistake.what());
        }
    }
    if (settings.design.runs() > Design::most_runs)
        throw UsageError("a study has at most " + grouped(Design::most_runs) + " runs");
}

// A new process would have only the thread that forks it.
void check_can_fork(const Settings& settings) {
    if (!settings.forward.empty() || !settings.profile.empty())
        throw UsageError("a study of several runs cannot have --forward or --profile");
    if (threads_in_process() > (Cluster::instance != nullptr ? Cluster::instance->threads_of_mpi() : 0) + 1)
        throw UsageError("a study needs a model that starts no thread before it has read its options");
}

void take_own_run(Settings& settings, const OptionSetter& set_option) {
    const Design& design = settings.design;
    const std::vector<std::string> values = design.values_of(own_run->run / design.replications);
    for (std::size_t at = 0; at < values.size(); ++at)
        set_swept(settings, set_option, design.sweeps[at].name, values[at]);
    settings.replication = own_run->run % design.replications;
    settings.sequential |= own_run->is_sequential;
    if (own_run->has_own_process) settings.stats.clear();
}

// It is opened at once, so that a bad path is found before the study.
class ResultsFile {
public:
    ResultsFile(const Settings& settings, bool prints_table)
        : file_("the results", settings.results), is_json_(settings.results_are_json), prints_table_(prints_table) {}

    void write(const Results& results) const {
        if (file_) return file_.write(is_json_ ? results.json() : results.csv());
        if (prints_table_ && (std::fputs(results.table().c_str(), stdout) < 0 || std::fflush(stdout) != 0))
            throw_errno("cannot write to stdout");
    }

private:
    ReportFile file_;
    bool is_json_;
    bool prints_table_;
};

// Those who choose a scheduler want to see it run.
unsigned width_for(const Settings& settings) {
    if (settings.sequential || settings.check_rollback || settings.scheduler != nullptr || settings.shuffle) return 0;
    if (Cluster::instance != nullptr) return Cluster::instance->threads(settings.threads, settings.cores).front();
    return settings.threads != 0 ? settings.threads : settings.cores != 0 ? settings.cores : available_cores();
}

// The model may ignore SIGCHLD, and then no status could be had.
class ChildrenKept {
public:
    ChildrenKept() { sigaction(SIGCHLD, &usual_, &models_); }
    ~ChildrenKept() { sigaction(SIGCHLD, &models_, nullptr); }
    ChildrenKept(const ChildrenKept&) = delete;
    ChildrenKept& operator=(const ChildrenKept&) = delete;

private:
    struct sigaction usual_ {};
    struct sigaction models_ {};
};

// The model's destructors have run in each replication.
[[noreturn]] void end_process(int wait_status) {
    std::fflush(nullptr);
    delete std::exchange(Cluster::instance, nullptr);
    if (WIFSIGNALED(wait_status)) {
        const rlimit no_core{};
        setrlimit(RLIMIT_CORE, &no_core);  // It would replace the replication's.
        std::signal(WTERMSIG(wait_status), SIG_DFL);
        std::raise(WTERMSIG(wait_status));
    }
    std::_Exit(WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : status_failed);
}

std::string name_of_run(const Settings& settings, std::uint64_t run) {
    const Design& design = settings.design;
    std::string flags = "--seed " + std::to_string(replication_seed(settings.seed, run % design.replications));
    const std::vector<std::string> values = design.values_of(run / design.replications);
    for (std::size_t at = 0; at < values.size(); ++at) flags += " --" + design.sweeps[at].name + '=' + values[at];
    return flags;
}

class Study {
public:
    Study(Settings& settings, bool prints_table)
        : settings_(settings),
          results_(settings.design, settings.seed, settings.warm_up),
          results_file_(settings, prints_table) {
        if (settings.is_saved()) saved_.emplace(settings, results_);
        begin_stretch();
        // Another rank can only start the program from its beginning, and so finds only its first study. In a
        // resumed one it would have neither the options nor the files that the study began with.
        if (std::exchange(has_studied, true) || Cluster::instance == nullptr || width_ == 0 || saved_) return;
        Network& network = Cluster::instance->network();
        const std::vector<std::uint32_t> slots = Cluster::instance->threads(settings.threads, settings.cores);
        order_all(network, Order::replicate);
        remote_.emplace(network, slots, Inheritance::capture(), settings.seed);
    }

    std::optional<Dispatcher::Start> run() {
        Dispatcher dispatcher(results_, inheritance_, width_, remote_ ? &*remote_ : nullptr);
        if (saved_) dispatcher.allow_pauses([this] { return saved_->pause_wanted(); });
        for (;; save_and_go_on(dispatcher)) {
            std::optional<LibraryScope> scope;  // Its forks are not the model's.
            if (saved_) scope.emplace();
            if (std::optional<Dispatcher::Start> start = dispatcher.run(); start) return start;
            if (!dispatcher.is_paused()) break;
        }
        const unsigned ranks = remote_ ? Cluster::instance->network().ranks() : 1;
        remote_.reset();
        if (saved_) SavedStudy::end();
        write_stats(dispatcher, ranks);
        results_file_.write(results_);
        const std::string kept = "the results of " + counted(results_.finished(), "finished run") + " are kept";
        if (Interruption::happened()) {
            Interruption::flush_and_explain(kept);
            Interruption::die();
        }
        if (dispatcher.status() == 0) return std::nullopt;
        complain("the study ends, because the run with " + name_of_run(settings_, results_.finished()) + " failed; " +
                 kept);
        end_process(dispatcher.status());
    }

    Results& results() { return results_; }

private:
    void begin_stretch() {
        std::optional<LibraryScope> scope;  // The file is not the model's to save.
        if (saved_) scope.emplace();
        stats_file_.emplace("statistics", settings_.stats);
        width_ = width_for(settings_);
        interruption_.emplace(std::chrono::seconds(10));
    }

    void save_and_go_on(Dispatcher& dispatcher) {
        write_stats(dispatcher, 1);
        stats_file_.reset();
        interruption_.reset();
        const auto elapsed = std::chrono::steady_clock::now() - start_;
        const bool is_resumed = saved_->save();
        begin_stretch();
        if (!is_resumed) return;
        start_ = std::chrono::steady_clock::now() - elapsed;
        dispatcher.start_anew(width_);
    }

    void write_stats(const Dispatcher& dispatcher, unsigned ranks) const {
        const RunTotals& totals = dispatcher.totals();
        Stats stats{};
        stats.scheduler = "study";
        stats.ranks = ranks;
        stats.threads = std::max(width_, 1U) * ranks;
        stats.lps = totals.lps;
        stats.end = totals.end;
        stats.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
        stats.counters = totals.counters;
        stats.output.records_committed = totals.records_committed;
        stats.output.records_cancelled = totals.records_cancelled;
        stats.study = {&results_, dispatcher.counts()};
        if (stats_file_ && *stats_file_) stats_file_->write(stats_text(stats));
        if (Terminal() && !dispatcher.is_paused()) complain(study_summary_text(stats));
    }

    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    const Inheritance inheritance_;
    const Settings& settings_;
    Results results_;
    const ResultsFile results_file_;
    std::optional<SavedStudy> saved_;
    std::optional<ReportFile> stats_file_;
    unsigned width_ = 0;
    std::optional<RemoteRanks> remote_;
    const ChildrenKept children_kept_;
    std::optional<Interruption> interruption_;
};

std::optional<Results> split_into_runs(Settings& settings, const OptionSetter& set_option, bool prints_table) {
    check_study(settings, set_option);
    if (const std::optional<RemoteRun> remote = own_run ? std::nullopt : adopt_remote_run(); remote) {
        settings.seed = remote->seed;
        own_run = {remote->run, true, true};
    }
    if (!own_run) {
        check_can_fork(settings);
        flush_shared_streams();
        std::optional<Study> study(std::in_place, settings, prints_table);
        const std::optional<Dispatcher::Start> start = study->run();
        if (!start) return std::move(study->results());
        study.reset();
        Cluster::instance = nullptr;
        start->ends.adopt();
        if (settings.is_saved()) become_replication_of_saved_study();
        own_run = {start->run, start->is_sequential, true};
    }
    take_own_run(settings, set_option);
    return std::nullopt;
}

// A single run needs no process of its own, so it keeps its ranks, its progress line and its statistics.
void begin_single_run(Settings& settings, const OptionSetter& set_option) {
    struct Single {
        Results results;
        ResultsFile file;
        pid_t process = lasting_process_id();
    };
    check_study(settings, set_option);
    const auto finish = [](int status, void* argument) {
        Single& single = *static_cast<Single*>(argument);
        if (lasting_process_id() != single.process) return;
        if (status == 0) single.results.add(0, Recorder::instance().record().measures);
        if (const int failed = attempt([&] { single.file.write(single.results); }); failed != 0)
            end_process(W_EXITCODE(failed, 0));
    };
    on_exit(finish, new Single{{settings.design, settings.seed, settings.warm_up}, {settings, true}});
    own_run = {0, false, false};
    take_own_run(settings, set_option);
}

template <class Step>
void or_exit(Step&& step) {
    if (const int status = attempt(step); status != 0) std::exit(status);
}

}  // namespace

std::optional<Results> run_study(Settings& settings, const OptionSetter& set_option) {
    std::optional<Results> results;
    or_exit([&] {
        if (own_run) throw UsageError("the model began a study inside a replication");
        prepare_saving(settings);
        results = split_into_runs(settings, set_option, false);
    });
    return results;
}

void become_study_if_asked(Settings& settings, const OptionSetter& set_option) {
    or_exit([&] { prepare_saving(settings); });
    if (!settings.is_study()) return;
    or_exit([&] {
        if (!own_run && settings.design.runs() == 1) return begin_single_run(settings, set_option);
        if (split_into_runs(settings, set_option, true)) end_process(0);
    });
}

}  // namespace tidemark::kernel
