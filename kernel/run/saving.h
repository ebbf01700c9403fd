// What --save and --resume do in a run and in a study alike: their checks, the save itself, and the settings after it.
#pragma once

#include <cstdio>
#include <memory>

#include "common/save_file.h"
#include "kernel/run/settings.h"

namespace tidemark::kernel {

class SavedLps;

// Call it as soon as the options are known, and it may be called again. Throws UsageError for what cannot be saved.
void prepare_saving(const Settings& settings);

// The model's `settings`, with the run options of the process that has resumed it. A replication is not saved by
// itself.
Settings settings_for_saving(Settings settings);

// With no other thread. It ends the process if the run is to stop. Returns true in a process that has resumed the save,
// and then `settings` follow anew from `models`. `lps` is null for a study.
bool save_process(const Settings& models, Settings& settings, SaveHeader header, SavedLps* lps, bool must_stop);

// Before the run, and after each save.
void listen_as_asked(const Settings& settings);

// As streams, the folders' locks are lent to a daemon, which so holds them for as long as it writes, even after a kill.
struct CloseStream {
    void operator()(FILE* stream) const { std::fclose(stream); }
};
using LockStreams = std::vector<std::unique_ptr<FILE, CloseStream>>;
LockStreams locks_for_daemon();

void become_replication_of_saved_study();

}  // namespace tidemark::kernel
