#include "kernel/run/saved_run.h"

#include "kernel/saving/saver.h"
#include "kernel/study/recorder.h"

namespace tidemark::kernel {

SavedRun::Totals SavedRun::Totals::with(const Totals& later) const {
    Totals all = *this;
    all.counters.add(later.counters);
    for (const auto count :
         {&tidemark_counts::records_committed, &tidemark_counts::records_cancelled, &tidemark_counts::lines_cancelled,
          &tidemark_counts::records_skipped, &tidemark_counts::buckets_searched, &tidemark_counts::buckets_skipped})
        all.output.*count += later.output.*count;
    all.seconds += later.seconds;
    all.cpu_seconds += later.cpu_seconds;
    return all;
}

SavedRun::SavedRun(World& world, Settings models, const Settings& settings)
    : world_(world),
      models_(std::move(models)),
      settings_(settings),
      wait_(settings.save_every),
      continuation_(world, settings.scheduler == nullptr || !settings.scheduler->snapshots_all_lps) {
    begin_stretch();
}

SavedRun::~SavedRun() { stop_listening_for_stops(); }

void SavedRun::begin_stretch() {
    locks_ = locks_for_daemon();
    continuation_.prepare_stretch(settings_.pause_at, Saver::instance()->folder());
    listen_as_asked(settings_);
    if (wait_ != 0) timer_.emplace(std::chrono::duration<double>(wait_));
}

SaveHeader SavedRun::description() const {
    SaveHeader header;
    header.add("simulation", std::to_string(Recorder::instance().runs_begun()));
    header.add("time", to_text(continuation_.progress().last_time));
    header.add("end", world_.end == no_end ? "none" : to_text(world_.end));
    header.add("lps", std::to_string(world_.lps));
    header.add("events", std::to_string(continuation_.progress().events));
    header.add("pending", std::to_string(continuation_.pending()));
    return header;
}

void SavedRun::spread(const std::vector<std::uint32_t>& threads) {
    continuation_.lps().spread(Saver::instance()->resumed_from(), threads);
}

bool SavedRun::save() {
    timer_.reset();
    locks_.clear();
    world_.stop_watching_memory();
    const bool is_resumed =
        save_process(models_, settings_, description(), &continuation_.lps(), continuation_.is_at_pause_time());
    // A period that is too short for one event must not keep the run from its end.
    const std::uint64_t events = continuation_.progress().events;
    const bool is_stuck = std::exchange(events_at_last_save_, events) == events && !is_resumed;
    wait_ = is_stuck ? 2 * wait_ : settings_.save_every;
    begin_stretch();
    return is_resumed;
}

}  // namespace tidemark::kernel
