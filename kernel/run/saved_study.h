// A study with --save or --resume. Its own process is saved between two replications, which are not saved themselves.
#pragma once

#include "kernel/run/saving.h"
#include "kernel/saving/saver.h"
#include "kernel/saving/triggers.h"
#include "kernel/study/dispatcher.h"

namespace tidemark::kernel {

class SavedStudy {
public:
    // A resume changes `settings`. Throws UsageError and std::system_error.
    SavedStudy(Settings& settings, const Results& results) : models_(settings), settings_(settings), results_(results) {
        settings_ = settings_for_saving(models_);
        if (settings_.pause_at) throw UsageError("a study of several runs cannot have --pause-at");
        end_time_has_mattered = true;
        go_on();
    }

    Dispatcher::Pause pause_wanted() const {
        const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - last_save_;
        const bool is_due =
            settings_.save_every != 0 && waited.count() >= settings_.save_every && results_.finished() != saved_runs_;
        if (is_stop_requested()) return Dispatcher::Pause::after_this_one;
        return is_due || is_save_requested() ? Dispatcher::Pause::after_those_begun : Dispatcher::Pause::no;
    }

    // As `save_process`.
    bool save() {
        SaveHeader header;
        header.add("runs", std::to_string(results_.design().runs()));
        header.add("finished", std::to_string(saved_runs_ = results_.finished()));
        Saver::instance()->journal().share_with_children(false);
        const bool is_resumed = save_process(models_, settings_, header, nullptr, false);
        go_on();
        return is_resumed;
    }

    // When all runs are over.
    static void end() {
        Saver::instance()->journal().share_with_children(false);
        spare_children(false);
        stop_listening_for_stops();
    }

private:
    void go_on() {
        last_save_ = std::chrono::steady_clock::now();
        Saver::instance()->journal().share_with_children(true);
        spare_children(true);
        listen_as_asked(settings_);
    }

    const Settings models_;
    Settings& settings_;
    const Results& results_;
    std::chrono::steady_clock::time_point last_save_;
    std::uint64_t saved_runs_ = 0;
};

}  // namespace tidemark::kernel
