#include "tools/report/findings.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "common/figures.h"

namespace tidemark::tools {
namespace {

using Culprit = Statistics::Culprit;

RunOutline outline_of(const Statistics& run) {
    return {run.seconds, run.threads, run.lps, std::min(run.share_of_committed(run.on_one_thread), 1.0)};
}

double idle_share(const Statistics& run, std::uint64_t serial_events) {
    return outline_of(run).idle_share(std::min(run.share_of_committed(serial_events), 1.0));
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

// A symptom counts only for what the causes leave unexplained.
std::vector<Finding> causes_and_symptoms(const Statistics& run) {
    const RunOutline outline = outline_of(run);
    std::vector<Finding> found = findings_of(run.diagnosis, outline);
    std::vector<Finding> symptoms;
    if (run.threads > 1) symptoms = {rollbacks(run), replays(run), alone(run), imbalance(run)};
    if (run.threads > 1 && !run.short_of_memory) symptoms.push_back(did_not_pay(outline));
    if (run.seconds >= RunOutline::too_short_seconds) symptoms.push_back(waiting(run));
    double explained = 0;
    for (const Finding& cause : found) explained += cause.loss;
    for (Finding& symptom : symptoms) symptom.loss -= explained;
    if (run.short_of_memory) symptoms.push_back(short_of_memory(outline));
    std::ranges::copy_if(symptoms, std::back_inserter(found),
                         [](const Finding& symptom) { return symptom.loss >= Finding::worth_saying; });
    std::ranges::stable_sort(found, std::ranges::greater(), &Finding::loss);
    return found;
}

std::vector<Finding> limits(const Statistics& run) {
    if (run.scheduler == "study") return {study(run)};
    if (run.scheduler == "check-rollback")
        return {{"It was a check", "--check-rollback runs every event more than once, on one thread."}};
    std::vector<Finding> found = causes_and_symptoms(run);
    if (run.threads <= 1 && run.lps != 1) {
        found.push_back({"It ran on one thread", run.scheduler == "sequential"
                                                     ? "Leave out --sequential to use all cores."
                                                     : "It had one core, or --threads 1."});
    }
    if (run.seconds < RunOutline::too_short_seconds) {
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
