// What Linux keeps for a process besides its memory and its files.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <map>
#include <set>

namespace tidemark::kernel {

class ProcessState {
public:
    // When the process starts. What it has by then is not the model's doing.
    ProcessState();

    // Throws UsageError for a thread, a child or a timer.
    void save();
    // In the resumed process.
    void restore();

private:
    void note_start();

    std::set<int> ignored_at_start_;
    bool had_children_ = false;
    std::map<int, struct sigaction> actions_;
    mode_t file_mask_ = 0;
};

}  // namespace tidemark::kernel
