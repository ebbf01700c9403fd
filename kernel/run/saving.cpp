#include "kernel/run/saving.h"

#include "common/above_stdio.h"
#include "common/complain.h"
#include "common/signals_blocked.h"
#include "kernel/cluster/saved_lps.h"
#include "kernel/cluster/start.h"
#include "kernel/execution/executor.h"
#include "kernel/monitor/terminal.h"
#include "kernel/run/attachment.h"
#include "kernel/saving/saver.h"
#include "kernel/saving/triggers.h"
#include "kernel/study/recorder.h"

namespace tidemark::kernel {
namespace {

void check_saving(const Settings& settings) {
    if (settings.save.empty() && (settings.save_every != 0 || settings.pause_at))
        throw UsageError(std::string(settings.pause_at ? "--pause-at" : "--save-every") + " needs --save DIR");
    if (!settings.is_saved()) return;
    const auto refuse = [](const std::string& what) { throw UsageError(what + " cannot be saved or resumed"); };
    Attachment::check_for_saving(settings);
    if (settings.check_rollback) refuse("a run with --check-rollback");
    if (settings.design.runs() > 1 && settings.pause_at)
        throw UsageError("a study of several runs cannot have --pause-at");
    if (Saver::instance() == nullptr) throw UsageError(Saver::obstacle);
}

// The end time and the lookahead are a part of the run, and stay unless they are given anew.
void forget_option(Settings& settings, std::string_view option) {
    const Settings usual;
    if (option == "threads") settings.threads = usual.threads;
    if (option == "sequential") settings.sequential = usual.sequential;
    if (option == "scheduler") settings.scheduler = usual.scheduler;
    if (option == "speculation") settings.speculation = usual.speculation;
    if (option == "rebind") settings.rebind = usual.rebind;
    if (option == "cores") settings.cores = usual.cores;
    if (option == "shuffle") settings.shuffle = usual.shuffle;
    if (option == "partition") settings.partition = usual.partition;
    if (option == "stats") settings.stats = usual.stats;
    if (option == "memory-limit") settings.memory_limit = usual.memory_limit;
    if (option == "save") settings.save = usual.save;
    if (option == "save-every") settings.save_every = usual.save_every;
    if (option == "pause-at") settings.pause_at = usual.pause_at;
    if (option == "resume") settings.resume = usual.resume;
}

double end_in(const std::string& text) {
    Settings settings;
    run_option("end").apply(settings, "--end", text);
    return settings.end;
}

constinit bool is_replication = false;

void take_end(const Saver& saver, double end) {
    const std::optional<std::string> given = saver.request()["end"];
    const std::optional<std::string> first = saver.first_request()["end"];
    if (!given || end_in(*given) == end || (!later_end && first && end_in(*given) == end_in(*first))) return;
    const std::string start = "cannot resume with --end " + *given + ": ";
    if (end_in(*given) < end) throw UsageError(start + "the saved run ends at " + to_text(end) + ", which is later");
    if (end_time_has_mattered) throw UsageError(start + "the model has already made use of its end time");
    if (Recorder::instance().runs_begun() > 1) throw UsageError(start + "an earlier simulation has already ended");
    later_end = end_in(*given);
}

void require_same_options(const Saver& saver) {
    const std::string given = saver.request().fixed;
    const std::string saved = saver.first_request().fixed;
    if (given.empty() || given == saved) return;
    throw UsageError("cannot resume with the options " + given + ": the run was saved with " +
                     (saved.empty() ? "none" : saved));
}

// The model's destructors and exit handlers belong to the end of the run.
[[noreturn]] void leave(int status, const std::string& line) {
    if (!line.empty()) complain(line);
    dismiss_ranks();
    std::_Exit(status);
}

// Returns whether this process has resumed the save.
bool try_to_save(SaveHeader& header, SavedLps* lps, const std::string& folder, bool stops) {
    Saver& saver = *Saver::instance();
    std::string failure;
    int status = stops ? status_failed : 0;
    try {
        if (lps != nullptr) lps->finish_parts(header);
        if (std::ferror(stdout) != 0) throw std::runtime_error("some of stdout could not be written");
        return !saver.save(header, lps != nullptr ? lps->pages() : ExtentSet());
    } catch (const UsageError& obstacle) {
        if (stops || !saver.has_saved()) std::fflush(nullptr), status = status_usage;
        failure = obstacle.what();
    } catch (const std::exception& cause) {
        failure = "the run could not be saved in " + folder + ": " + cause.what();
    }
    if (status != 0) remove_unused_parts(saver.folder()), leave(status, failure);
    complain("warning: " + failure);
    return false;
}

Settings go_on_after_resume(const Settings& models, const Settings& saved, const SavedLps* lps) try {
    Saver& saver = *Saver::instance();
    rejoin_ranks(lps != nullptr ? lps->pages() : ExtentSet());
    require_same_options(saver);
    take_end(saver, saved.end);
    Settings settings = settings_for_saving(models);
    settings.speculates = saved.speculates;
    if (!saver.request()["lookahead"]) settings.lookahead = saved.lookahead;
    check_saving(settings);
    saver.use_folders(settings.save, settings.resume);
    if (lps != nullptr) lps->check_parts(saver.resumed_from());
    saver.restore_files();
    return settings;
} catch (const std::exception& failure) {
    leave(status_usage, failure.what());
}

}  // namespace

void prepare_saving(const Settings& settings) {
    Saver* saver = Saver::instance();
    if (is_replication || (saver != nullptr && saver->is_resumed())) return;
    check_saving(settings);
    if (saver == nullptr) return;
    if (!settings.is_saved()) return Saver::watch(false);
    saver->use_folders(settings.save, settings.resume);
    listen_for_saves();
}

Settings settings_for_saving(Settings settings) {
    if (is_replication) {
        for (const char* option : {"save", "save-every", "pause-at", "resume"}) forget_option(settings, option);
        return settings;
    }
    const Saver* saver = Saver::instance();
    if (saver == nullptr || !saver->is_resumed()) return settings;
    for (const Request::Given& given : saver->first_request().changeable) forget_option(settings, given.option);
    const double end = settings.end_is_fixed ? settings.end : later_end.value_or(settings.end);
    for (const Request::Given& given : saver->request().changeable)
        run_option(given.option).apply(settings, given.source, given.text);
    settings.end = end;
    return settings;
}

// What stdout still holds is saved with the memory. It is flushed first only if no order of bytes depends on that.
bool save_process(const Settings& models, Settings& settings, SaveHeader header, SavedLps* lps, bool must_stop) {
    const LibraryScope scope;
    sigset_t signals = SignalsBlocked::all();
    sigdelset(&signals, SIGSEGV);  // It brings in the pages of other ranks.
    const SignalsBlocked blocked(signals);
    const bool stops = take_save_request() || must_stop;
    if (settings.save.empty()) return false;
    if (lps == nullptr && Cluster::instance != nullptr) Cluster::instance->pager().end_paging();
    const bool is_flushed = has_stdout_to_itself();
    if (is_flushed) std::fflush(stdout);
    header.add("release", TIDEMARK_VERSION);
    header.add("date", std::to_string(std::time(nullptr)));
    if (try_to_save(header, lps, settings.save, stops)) {
        settings = go_on_after_resume(models, settings, lps);
        listen_as_asked(settings);  // A signal may be waiting.
        return true;
    }
    if (!stops) return false;
    if (is_flushed) std::fflush(nullptr);
    remove_unused_parts(Saver::instance()->folder());
    leave(status_saved, Terminal().is_ours() ? "the run is saved; go on with --resume " + settings.save : "");
}

void listen_as_asked(const Settings& settings) {
    if (settings.save.empty()) return stop_listening_for_stops();
    listen_for_saves();
    renew_save_request();
}

LockStreams locks_for_daemon() {
    LockStreams streams;
    for (const int lock : Saver::instance()->locks()) {
        if (Descriptor copy = copy_above_stdio(lock); copy) streams.emplace_back(fdopen(copy.release(), "w"));
    }
    return streams;
}

void become_replication_of_saved_study() {
    is_replication = true;
    take_save_request();
    for (auto& stream : locks_for_daemon()) static_cast<void>(stream.release() != nullptr);
}

}  // namespace tidemark::kernel
