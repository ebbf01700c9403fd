#include "tools/report/statistics.h"

#include <cmath>
#include <nlohmann/json.hpp>

namespace tidemark::tools {
namespace {

using nlohmann::json;

// The value, or an empty one if the key is absent.
const json& member(const json& object, const char* key, bool (json::*is_right)() const noexcept, const char* kind) {
    static const json absent;
    const auto found = object.find(key);
    if (found == object.end() || found->is_null()) return absent;
    if (!(*found.*is_right)()) throw std::invalid_argument(std::string(key) + " is not " + kind);
    return *found;
}

// A script that has rewritten the file may have made 5 into 5.0.
std::uint64_t count(const json& object, const char* key) {
    const json& value = member(object, key, &json::is_number, "a count");
    if (value.is_null()) return 0;
    const auto size = value.get<double>();
    if (!value.is_number_unsigned() && !(size >= 0 && size < 0x1p64 && size == std::floor(size)))
        throw std::invalid_argument(std::string(key) + " is not a count");
    return value.get<std::uint64_t>();
}

double amount(const json& value, const char* key) {
    if (value.is_null()) return 0;
    if (!value.is_number() || value.get<double>() < 0)
        throw std::invalid_argument(std::string(key) + " holds something other than a number of 0 or more");
    return value.get<double>();
}

double number(const json& object, const char* key) {
    return amount(member(object, key, &json::is_number, "a number"), key);
}

std::string text(const json& object, const char* key) {
    const json& value = member(object, key, &json::is_string, "text");
    return value.is_null() ? "" : value.get<std::string>();
}

bool truth(const json& object, const char* key) {
    return member(object, key, &json::is_boolean, "true or false") == true;
}

const json& list(const json& object, const char* key) { return member(object, key, &json::is_array, "a list"); }

std::uint64_t threads_of(const json& choice) {
    double all = 0;
    for (const json& in_rank : list(choice, "threads")) all += amount(in_rank, "threads");
    return static_cast<std::uint64_t>(std::min(all, 1e9));
}

Statistics::Series series_in(const json& columns) {
    const auto column = [&](const char* key) {
        std::vector<double> values;
        for (const json& value : list(columns, key)) values.push_back(amount(value, key));
        if (values.size() != list(columns, "at").size())
            throw std::invalid_argument("the columns of its series differ in length");
        return values;
    };
    return {column("at"),     column("gvt"),    column("committed"),
            column("undone"), column("memory"), column("output_delay")};
}

Diagnosis diagnosis_in(const json& file) {
    Diagnosis diagnosis;
    for (const json& cause : list(file, "causes")) {
        diagnosis.causes.push_back({text(cause, "kind"), text(cause, "name"), text(cause, "used_at"),
                                    text(cause, "declared_at"), text(cause, "type"), number(cause, "seconds")});
    }
    if (const json& path = member(file, "critical_path", &json::is_object, "an object"); !path.is_null())
        diagnosis.parallelism = {number(path, "limit"), count(path, "busiest_lp"), number(path, "busiest_share")};
    if (!member(file, "speed_up", &json::is_number, "a number").is_null())
        diagnosis.speed_up = number(file, "speed_up");
    return diagnosis;
}

Statistics statistics_in(const json& file) {
    if (file.is_discarded()) throw std::invalid_argument("it is not JSON");
    if (!file.contains("events_committed")) throw std::invalid_argument("it has no events_committed");
    if (count(file, "format_version") > 1) throw std::invalid_argument("its format is that of a later Tidemark");
    Statistics run{};
    run.program = text(file, "program");
    run.scheduler = text(file, "scheduler");
    run.alone_because = text(file, "run_alone_because");
    run.ranks = count(file, "ranks");
    run.threads = count(file, "threads");
    run.lps = count(file, "lps");
    run.seconds = number(file, "seconds");
    run.cpu_seconds = number(file, "cpu_time");
    run.committed = count(file, "events_committed");
    run.undone = count(file, "events_rolled_back");
    run.replayed = count(file, "events_replayed");
    run.run_alone = count(file, "events_run_alone");
    run.on_one_thread = count(file, "events_on_one_thread");
    run.rebindings = count(file, "rebindings");
    run.reassignments = count(file, "core_reassignments");
    run.short_of_memory = truth(file, "short_of_memory");
    run.lines_cancelled = count(file, "lines_cancelled");
    run.peak_memory = count(file, "peak_memory");
    for (const json& thread : list(file, "workers"))
        run.each_thread.push_back({count(thread, "events_committed"), count(thread, "events_rolled_back")});
    for (const json& choice : list(file, "choices")) {
        run.choices.push_back({number(choice, "seconds"), number(choice, "time"), text(choice, "scheduler"),
                               threads_of(choice), count(choice, "lps_moved"), truth(choice, "trial")});
    }
    for (const json& lp : list(file, "lp_rollbacks"))
        run.worst_lps.push_back({"LP " + std::to_string(count(lp, "lp")), count(lp, "rollbacks"), 0});
    for (const json& variable : list(file, "variables"))
        run.variables.push_back({text(variable, "name"), count(variable, "rollbacks"), count(variable, "runs_alone")});
    if (!member(file, "ran_out_of_events_at", &json::is_number, "a number").is_null())
        run.ran_out_at = number(file, "ran_out_of_events_at");
    run.end_time = number(file, "end_time");
    run.runs_waited_for = text(file, "runs_waited_for");
    run.series = series_in(member(file, "series", &json::is_object, "an object"));
    run.diagnosis = diagnosis_in(file);
    return run;
}

}  // namespace

Statistics read_statistics(const std::string& path, const std::string& text) try {
    return statistics_in(json::parse(text, nullptr, /*allow_exceptions=*/false, /*ignore_comments=*/true));
} catch (const std::invalid_argument& flaw) {
    throw std::runtime_error("cannot read " + path + " as a file of --stats: " + flaw.what());
}

}  // namespace tidemark::tools
