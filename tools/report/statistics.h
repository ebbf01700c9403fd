// A file that --stats wrote, of this version or an earlier one. What an earlier one lacks is empty.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/diagnosis.h"

namespace tidemark::tools {

struct Statistics {
    struct Thread {
        std::uint64_t committed, undone;
    };
    struct Choice {
        double seconds, gvt;
        std::string scheduler;
        std::uint64_t threads, lps_moved;
        bool trial;
    };
    // An LP or a variable.
    struct Culprit {
        std::string name;
        std::uint64_t rollbacks, runs_alone;
    };
    // Columns of equal length.
    struct Series {
        std::vector<double> seconds, gvt, committed, undone, memory, output_delay;
    };

    std::string program, scheduler, alone_because, runs_waited_for;
    std::uint64_t ranks, threads, lps;
    double seconds, cpu_seconds, end_time;
    std::optional<double> ran_out_at;
    std::uint64_t committed, undone, replayed, run_alone, on_one_thread;
    std::uint64_t lines_cancelled, peak_memory, rebindings, reassignments;
    bool short_of_memory;
    std::vector<Thread> each_thread;
    std::vector<Choice> choices;
    std::vector<Culprit> worst_lps, variables;
    Series series;
    Diagnosis diagnosis;

    double efficiency() const { return committed + undone == 0 ? 1 : 1 / (1 + share_of_committed(undone)); }
    double parallel_share() const {
        return threads <= 1 ? 0 : std::max(1 - share_of_committed(run_alone + on_one_thread), 0.0);
    }
    double share_of_committed(std::uint64_t events) const {
        return events == 0 ? 0 : static_cast<double>(events) / static_cast<double>(committed);
    }
};

// `text` is the file's. Throws std::runtime_error with the cause.
Statistics read_statistics(const std::string& path, const std::string& text);

}  // namespace tidemark::tools
