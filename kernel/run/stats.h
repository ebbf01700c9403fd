// What a run says about itself when it ends. docs/options.md describes the keys of --stats.
#pragma once

#include <tidemark/output.h>

#include <string>

#include "common/diagnosis.h"
#include "kernel/base/counters.h"
#include "kernel/lp/world.h"
#include "kernel/monitor/series.h"
#include "kernel/study/dispatcher.h"
#include "kernel/tuning/decision_log.h"

namespace tidemark::kernel {

struct Stats {
    const char* scheduler;
    unsigned ranks;
    unsigned threads;  // of all ranks
    std::uint32_t lps;
    double end;
    double seconds;
    Counters counters;
    tidemark_counts output;
    DecisionLog decisions;
    std::vector<LpRollbacks> lp_rollbacks;
    double cpu_seconds;
    std::uint64_t peak_memory;
    std::span<const Reading> series;
    struct Study {
        const Results* results;
        StudyCounts counts;
    };
    std::optional<Study> study;  // The counts above are then the sums of its runs.
    Diagnosis diagnosis{};
};

std::string stats_text(const Stats& stats);
// A few lines for a terminal, with no newline at the end.
std::string summary_text(const Stats& stats);
// One line, with no "tidemark: " before it.
std::string study_summary_text(const Stats& stats);
// Further lines for it, each after a newline.
std::string unrepeatable_text();
// The last such line: why the run did not go parallel, if it did not.
std::string finding_text(const Stats& stats);

}  // namespace tidemark::kernel
