#include "tools/report/findings.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "common/figures.h"

namespace tidemark::tools {
namespace {

using Culprit = Statistics::Culprit;

constexpr double worth_saying = 0.12;
constexpr double too_short_seconds = 0.1;

// The share of all cores' time that is idle if this share of the events runs on one, by Amdahl's law.
double idle_share(const Statistics& run, std::uint64_t serial_events) {
    const double serial = std::min(run.share_of_committed(serial_events), 1.0);
    return 1 - 1 / (serial * static_cast<double>(run.threads) + 1 - serial);
}

std::string worst(const std::vector<Culprit>& culprits, std::uint64_t Culprit::*count, const char* before,
                  const char* after) {
    const auto found = std::ranges::max_element(culprits, {}, count);
    return found == culprits.end() || (*found).*count == 0 ? "" : before + found->name + after;
}

Finding rollbacks(const Statistics& run) {
    return {
        "Work was undone",
        fmt::format("{} of the events that ran were rolled back.{}{} Give LPs that talk to each other nearby "
                    "numbers, or let --profile and --partition find them.",
                    percent(1 - run.efficiency()), worst(run.worst_lps, &Culprit::rollbacks, " ", " went back most."),
                    worst(run.variables, &Culprit::rollbacks, " Of the global variables, ", " caused most.")),
        1 - run.efficiency()};
}

Finding replays(const Statistics& run) {
    const double share = run.share_of_committed(run.replayed) * run.efficiency();
    return {"States had to be rebuilt",
            fmt::format("After rollbacks, {} were run again from a checkpoint. Smaller LPs are saved more often, and "
                        "replay less.",
                        counted(run.replayed, "event")),
            run.committed == 0 ? 0 : share / (1 + share)};
}

Finding alone(const Statistics& run) {
    return {"Events had to run alone",
            fmt::format("{} of the events ran while the other threads waited.{}{} Move what cannot be undone out of "
                        "the handlers, or do it less often.",
                        percent(run.share_of_committed(run.run_alone)),
                        run.alone_because.empty() ? "" : " The last cause was: " + run.alone_because + ".",
                        worst(run.variables, &Culprit::runs_alone, " Of the global variables, ", " did that most.")),
            idle_share(run, run.run_alone)};
}

Finding one_thread(const Statistics& run) {
    if (run.short_of_memory) {
        return {"Memory ran short",
                fmt::format("Speculation ended for good, and {} of the events ran on one thread. Raise --memory-limit, "
                            "or make the LPs smaller.",
                            percent(run.share_of_committed(run.on_one_thread))),
                idle_share(run, run.on_one_thread)};
    }
    return {"More threads did not pay",
            fmt::format("The scheduler ran {} of the events on one thread, because that was faster. Unless other "
                        "programs had the cores, the model has too little independent work: it needs more LPs, "
                        "costlier events or longer delays between LPs.",
                        percent(run.share_of_committed(run.on_one_thread))),
            idle_share(run, run.on_one_thread)};
}

// Counts say nothing once the scheduler has shared the work out by its cost.
Finding imbalance(const Statistics& run) {
    if (run.rebindings != 0 || run.reassignments != 0 || run.scheduler == "shared") return {};
    std::vector<double> counts;
    for (const Statistics::Thread& thread : run.each_thread) counts.push_back(static_cast<double>(thread.committed));
    const double all = std::accumulate(counts.begin(), counts.end(), 0.0);
    if (all == 0) return {};
    const auto busiest = std::ranges::max_element(counts);
    const double even = 1 / static_cast<double>(counts.size());
    return {"The load was uneven",
            fmt::format("Thread {} committed {} of the parallel events, where an even share is {}. If the events cost "
                        "alike, the others waited for it. Try --scheduler shared, or another --partition.",
                        busiest - counts.begin(), percent(*busiest / all), percent(even)),
            (1 - even * all / *busiest) * std::min(all / static_cast<double>(run.committed), 1.0)};
}

// Idle threads spin before they sleep, so little processor time means that they were kept from running.
Finding waiting(const Statistics& run) {
    if (run.cpu_seconds == 0 || run.ranks != 1) return {};
    const double busy_threads =
        static_cast<double>(run.threads) * (1 - idle_share(run, run.run_alone + run.on_one_thread));
    const double used = run.cpu_seconds / run.seconds;
    const auto slowest = std::ranges::max_element(run.series.output_delay);
    constexpr double slow_output_seconds = 0.5;
    if (slowest != run.series.output_delay.end() && *slowest > slow_output_seconds) {
        return {"Output held the run back",
                fmt::format("Lines took up to {} to be written, and the run kept only {} cores busy. Print less, or "
                            "write to a faster reader or disk.",
                            duration(*slowest), significant(used, 2)),
                1 - used / busy_threads};
    }
    return {"The threads lacked cores, or waited",
            fmt::format("{} kept only {} cores busy. Other programs shared the machine, or the threads slept while "
                        "waiting for each other or for output.",
                        counted(run.threads, "thread"), significant(used, 2)),
            0.9 - used / busy_threads};
}

Finding study(const Statistics& run) {
    if (run.runs_waited_for.empty()) return {"It was a study", "Nothing kept its runs from going side by side."};
    return {"Runs of the study waited for their turn",
            "The last cause was " + run.runs_waited_for +
                ". A run may read files and print ahead of its turn. Before all else it waits for the earlier runs."};
}

std::vector<Finding> limits(const Statistics& run) {
    if (run.scheduler == "study") return {study(run)};
    if (run.scheduler == "check-rollback")
        return {{"It was a check", "--check-rollback runs every event more than once, on one thread."}};
    std::vector<Finding> found;
    if (run.threads > 1) found = {rollbacks(run), replays(run), alone(run), one_thread(run), imbalance(run)};
    if (run.seconds >= too_short_seconds) found.push_back(waiting(run));
    std::erase_if(found, [](const Finding& finding) { return !(finding.loss >= worth_saying); });
    std::ranges::stable_sort(found, std::ranges::greater(), &Finding::loss);
    if (run.threads <= 1) {
        found.push_back({"It ran on one thread", run.scheduler == "sequential"
                                                     ? "Leave out --sequential to use all cores."
                                                     : "It had one core, one LP, or --threads 1."});
    }
    if (run.seconds < too_short_seconds) {
        found.push_back(
            {"The run was too short to judge",
             fmt::format("In {}, starting and ending weigh as much as the events.", duration(run.seconds))});
    }
    if (!found.empty()) return found;
    return {{"Only the cores and the events' own cost",
             fmt::format("{} of the events that ran were kept, and nothing else stands out. More cores or cheaper "
                         "handlers would make it faster.",
                         percent(run.efficiency()))}};
}

}  // namespace

std::vector<Finding> findings(const Statistics& run) {
    std::vector<Finding> found = limits(run);
    if (!run.ran_out_at) return found;
    found.insert(found.begin(),
                 {"The model ran out of events",
                  fmt::format("Its last event was at time {}, and its end time is {}. If it should have gone on, an "
                              "event was never sent, or its processes wait for each other.",
                              significant(*run.ran_out_at, 6), significant(run.end_time, 6))});
    return found;
}

}  // namespace tidemark::tools
