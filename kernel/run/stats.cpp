#include "kernel/run/stats.h"

#include <cerrno>
#include <nlohmann/json.hpp>

#include "common/figures.h"
#include "kernel/diagnosis/variable_costs.h"
#include "kernel/execution/unrepeatable.h"

namespace tidemark::kernel {
namespace {

using Json = nlohmann::ordered_json;

double efficiency(const Counters& counters) {
    const auto committed = static_cast<double>(counters.events_committed);
    const double executed = committed + static_cast<double>(counters.events_rolled_back);
    return executed > 0 ? committed / executed : 1.0;
}

double event_rate(const Stats& stats) { return static_cast<double>(stats.counters.events_committed) / stats.seconds; }

double share_of(std::uint64_t events, const Stats& stats) {
    return events == 0 ? 0 : static_cast<double>(events) / static_cast<double>(stats.counters.events_committed);
}

double parallel_share(const Stats& stats) {
    const std::uint64_t serial = stats.counters.events_run_alone + stats.counters.events_on_one_thread;
    return stats.threads == 1 ? 0 : 1 - share_of(serial, stats);
}

bool went_parallel(const Stats& stats) { return parallel_share(stats) >= 0.5; }

void add_diagnosis(Json& json, const Diagnosis& diagnosis) {
    const auto text = [](const std::string& known) { return known.empty() ? Json() : Json(known); };
    json["speed_up"] = diagnosis.speed_up ? Json(*diagnosis.speed_up) : Json();
    json["critical_path"] = nullptr;
    if (const auto& found = diagnosis.parallelism) {
        json["critical_path"] = {
            {"limit", found->limit}, {"busiest_lp", found->busiest_lp}, {"busiest_share", found->busiest_share}};
    }
    json["causes"] = Json::array();
    for (const Cause& cause : diagnosis.causes) {
        json["causes"].push_back({{"kind", cause.kind},
                                  {"name", text(cause.name)},
                                  {"used_at", text(cause.used_at)},
                                  {"declared_at", text(cause.declared_at)},
                                  {"type", text(cause.type)},
                                  {"seconds", cause.seconds}});
    }
}

Json columns_of(std::span<const Reading> series) {
    const auto column = [&](auto member) {
        Json values = Json::array();
        for (const Reading& sample : series) values.push_back(sample.*member);
        return values;
    };
    return {{"at", column(&Reading::seconds)},
            {"gvt", column(&Reading::gvt)},
            {"committed", column(&Reading::committed)},
            {"undone", column(&Reading::undone)},
            {"records", column(&Reading::records)},
            {"memory", column(&Reading::memory)},
            {"output_delay", column(&Reading::output_delay)}};
}

void add_study(Json& json, const Stats::Study& study) {
    const Json results = Json::parse(study.results->json());
    for (const char* key : {"runs", "runs_finished", "swept", "results"}) json[key] = results[key];
    json["runs_side_by_side"] = study.counts.runs_side_by_side;
    json["runs_on_other_ranks"] = study.counts.runs_on_other_ranks;
    json["runs_repeated"] = study.counts.runs_repeated;
    json["runs_waited_for"] = study.counts.waited_for.empty() ? Json() : Json(study.counts.waited_for);
}

// One line for each key, and one for each element of a list or object. Names from the model may not be UTF-8.
std::string laid_out(const Json& json) {
    const auto flat = [](const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); };
    const auto key_of = [](const std::string& name) { return '"' + name + "\": "; };
    std::string text;
    for (const auto& [name, value] : json.items()) {
        text.append(text.empty() ? "{\n  " : ",\n  ").append(key_of(name));
        if (!value.is_structured() || value.empty()) {
            text += flat(value);
            continue;
        }
        char separator = value.is_array() ? '[' : '{';
        for (const auto& [inner, element] : value.items()) {
            text += std::exchange(separator, ',');
            text.append("\n    ").append(value.is_array() ? "" : key_of(inner)).append(flat(element));
        }
        text += value.is_array() ? "\n  ]" : "\n  }";
    }
    return text + "\n}\n";
}

}  // namespace

std::string stats_text(const Stats& stats) {
    const Counters& counters = stats.counters;
    Json json = {
        {"format_version", 1},
        {"program", program_invocation_short_name},
        {"scheduler", stats.scheduler},
        {"ranks", stats.ranks},
        {"threads", stats.threads},
        {"lps", stats.lps},
        {"seconds", stats.seconds},
        {"cpu_time", stats.cpu_seconds},
        {"peak_memory", stats.peak_memory},
        {"peak_memory_of_any_rank", std::max<std::uint64_t>(stats.peak_memory, counters.peak_memory)},
        {"short_of_memory", counters.short_of_memory},
        {"end_time", stats.end == no_end ? Json() : Json(stats.end)},
        {"ran_out_of_events_at", counters.ran_out_at ? Json(*counters.ran_out_at) : Json()},
        {"events_committed", counters.events_committed},
        {"events_rolled_back", counters.events_rolled_back},
        {"events_replayed", counters.events_replayed},
        {"events_run_alone", counters.events_run_alone},
        {"run_alone_because", nullptr},
        {"events_on_one_thread", counters.events_on_one_thread},
        {"events_safe", counters.events_safe},
        {"efficiency", efficiency(counters)},
        {"event_rate", event_rate(stats)},
        {"rollbacks", counters.rollbacks},
        {"checkpoints", counters.checkpoints},
        {"events_logged", counters.events_logged},
        {"snapshots", counters.snapshots},
        {"gvt_rounds", counters.gvt_rounds},
        {"records_committed", stats.output.records_committed},
        {"records_cancelled", stats.output.records_cancelled},
        {"lines_cancelled", stats.output.lines_cancelled},
        {"records_skipped", stats.output.records_skipped},
        {"buckets_searched", stats.output.buckets_searched},
        {"buckets_skipped", stats.output.buckets_skipped},
        {"scheduler_switches", stats.decisions.switches},
        {"rebindings", stats.decisions.rebindings},
        {"core_reassignments", stats.decisions.reassignments},
        {"lps_migrated", stats.decisions.lps_migrated},
        {"bytes_between_ranks", counters.bytes_between_ranks},
        {"state_bytes_between_ranks", counters.state_bytes_between_ranks},
    };
    if (stats.study) add_study(json, *stats.study);
    if (counters.alone_because != nullptr) json["run_alone_because"] = counters.alone_because;
    for (const char* list : {"choices", "workers", "lp_rollbacks"}) json[list] = Json::array();
    for (const DecisionLog::Choice& choice : stats.decisions.choices) {
        json["choices"].push_back({{"seconds", choice.seconds},
                                   {"time", choice.time},
                                   {"scheduler", choice.scheduler->name},
                                   {"threads", choice.threads},
                                   {"lps_moved", choice.lps_moved},
                                   {"trial", choice.trial}});
    }
    for (const auto& [done, undone] : stats.decisions.threads)
        json["workers"].push_back({{"events_committed", done}, {"events_rolled_back", undone}});
    for (const auto& [lp, rollbacks] : stats.lp_rollbacks)
        json["lp_rollbacks"].push_back({{"lp", index_of(lp)}, {"rollbacks", rollbacks}});
    add_diagnosis(json, stats.diagnosis);
    json["variables"] = Json::array();
    for (const auto& [name, rollbacks, runs_alone] : take_costliest_variables())
        json["variables"].push_back({{"name", name}, {"rollbacks", rollbacks}, {"runs_alone", runs_alone}});
    json["unrepeatable"] = Json::array();
    for (const UnrepeatableRead& read : unrepeatable_reads) {
        if (read.place != nullptr) json["unrepeatable"].push_back({{"reads", read.what}, {"place", read.place}});
    }
    json["series"] = columns_of(stats.series);
    return laid_out(json);
}

std::string unrepeatable_text() {
    std::string text;
    for (const UnrepeatableRead& read : unrepeatable_reads) {
        if (read.place != nullptr) text.append("\ntidemark: ").append(read.warning());
    }
    return text;
}

std::string finding_text(const Stats& stats) {
    if (went_parallel(stats) || stats.seconds < RunOutline::too_short_seconds || (stats.threads == 1 && stats.lps != 1))
        return "";
    const RunOutline run{stats.seconds, stats.threads, stats.lps, share_of(stats.counters.events_on_one_thread, stats)};
    const std::vector<Finding> found = findings_of(stats.diagnosis, run);
    const Finding first = stats.counters.short_of_memory ? short_of_memory(run)
                          : found.empty()                ? did_not_pay(run)
                                                         : found.front();
    return "\ntidemark: " + first.headline + ". " + first.detail;
}

std::string study_summary_text(const Stats& stats) {
    const auto& [results, counts] = *stats.study;
    std::string text = counted(results->finished(), "run") + " with " +
                       counted(stats.counters.events_committed, "event") + " in " + duration(stats.seconds);
    if (!counts.waited_for.empty()) text += "; some waited for their turn, because of " + counts.waited_for;
    if (stats.counters.ran_out_at) text += "; some ran out of events long before their end time";
    return text;
}

std::string summary_text(const Stats& stats) {
    std::string text = "tidemark: ";
    text += counted(stats.counters.events_committed, "event") + " in " + duration(stats.seconds) + " (" +
            abbreviated(event_rate(stats)) + " a second) on " + counted(stats.threads, "thread");
    text += went_parallel(stats) ? "\ntidemark: efficiency " + percent(efficiency(stats.counters))
                                 : "\ntidemark: " + percent(parallel_share(stats)) + " of them in parallel";
    text += ", " + counted(stats.output.lines_cancelled, "speculative line") + " withheld, peak memory " +
            in_bytes(stats.peak_memory);
    if (stats.counters.ran_out_at) {
        text += "\ntidemark: the model ran out of events at time " + to_text(*stats.counters.ran_out_at) +
                ", long before its end time of " + to_text(stats.end);
    }
    return text;
}

}  // namespace tidemark::kernel
