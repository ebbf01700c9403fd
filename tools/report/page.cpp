#include "tools/report/page.h"

#include <fmt/format.h>

#include <algorithm>
#include <iostream>

#include "common/figures.h"
#include "tools/report/chart.h"
#include "tools/report/findings.h"
#include "tools/report/input.h"
#include "tools/report/study_plots.h"
#include "tools/write_file.h"

namespace tidemark::tools {
namespace {

constexpr std::string_view style =
#include "report/style.css.inc"
    ;

std::string mebibytes(double count) { return significant(count, 6) + " MiB"; }
std::string simulated_time(double time) { return significant(time, 6); }
std::string note(const std::string& text) { return "<p class=\"note\">" + escaped(text) + "</p>\n"; }

std::string section(const std::string& title, const std::string& html) {
    return "<section><h2>" + title + "</h2>\n" + html + "</section>\n";
}

std::string headline_figures(const Statistics& run) {
    std::string html;
    const auto add = [&](const char* name, const std::string& value) {
        html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, value);
    };
    add("Wall time", duration(run.seconds));
    add("Events committed", grouped(run.committed));
    if (run.seconds > 0) add("Events a second", abbreviated(static_cast<double>(run.committed) / run.seconds));
    if (run.diagnosis.speed_up) add("Speed-up over one thread", "about " + significant(*run.diagnosis.speed_up, 2));
    if (const auto& found = run.diagnosis.parallelism)
        add("Limit by the critical path",
            "about " + (found->limit < 10 ? significant(found->limit, 2) : abbreviated(std::round(found->limit))));
    if (run.scheduler != "study") add("Events run in parallel", percent(run.parallel_share()));
    if (run.parallel_share() >= 0.5) add("Efficiency", percent(run.efficiency()));
    add("Lines withheld", grouped(run.lines_cancelled));
    if (run.peak_memory != 0) add("Peak memory", in_bytes(run.peak_memory));
    return "<dl>" + html + "</dl>\n";
}

std::string verdict(const std::vector<Finding>& found) {
    std::string html;
    for (const Finding& finding : found) {
        html += fmt::format("<p class=\"finding\"><strong>{}.</strong> {}</p>\n", escaped(finding.headline),
                            escaped(finding.detail));
    }
    return html;
}

// Over a few samples each, because threads publish their counts in bursts.
std::vector<double> rates(const std::vector<double>& seconds, const std::vector<double>& totals) {
    constexpr std::size_t reach = 2;
    std::vector<double> result;
    for (std::size_t at = 0; at < seconds.size(); ++at) {
        const std::size_t from = at - std::min(at, reach);
        const std::size_t to = std::min(at + reach, seconds.size() - 1);
        const double time = seconds[to] - seconds[from];
        result.push_back(time > 0 ? std::max(totals[to] - totals[from], 0.0) / time : 0);
    }
    return result;
}

// A delay of 0 means that no call was timed.
std::string delay_chart(const std::vector<double>& seconds, const std::vector<double>& delays) {
    Curve timed{"delay", delays};
    for (double& delay : timed.values) delay = delay > 0 ? delay : Curve::gap;
    return line_chart("Output delay, from a call to its write", seconds, {timed}, duration);
}

std::string course(const Statistics& run) {
    const auto& [seconds, gvt, committed, undone, memory, delay] = run.series;
    if (seconds.size() < 2) return note("This file has no time series. Only a parallel run records one.");
    std::vector<double> resident = memory;
    for (double& size : resident) size = std::round(size * 10 / (1 << 20)) / 10;
    return "<div class=\"plots\">" + line_chart("GVT", seconds, {{"GVT", gvt}}, simulated_time) +
           line_chart("Events a second", seconds,
                      {{"committed", rates(seconds, committed)}, {"undone", rates(seconds, undone)}}, abbreviated) +
           line_chart("Memory", seconds, {{"resident", resident}}, mebibytes) + delay_chart(seconds, delay) + "</div>" +
           (run.ranks > 1 ? note("Memory and delay are those of rank 0. Other ranks' events count in steps.") : "");
}

std::string threads(const Statistics& run) {
    std::vector<Bar> bars;
    bars.reserve(run.each_thread.size() + 2);
    for (const auto& [committed, undone] : run.each_thread)
        bars.push_back({"Thread " + std::to_string(bars.size()), committed, undone});
    if (bars.empty()) return bar_table("Thread", "committed", "undone", {{"All", run.committed, run.undone}});
    if (run.on_one_thread != 0) bars.push_back({"On one thread", run.on_one_thread, 0});
    if (run.run_alone != 0) bars.push_back({"Run alone", run.run_alone, 0});
    return bar_table("Thread", "committed", "undone", bars);
}

std::string choices(const Statistics& run) {
    if (run.choices.empty()) return note("No choice is recorded. The scheduler was " + run.scheduler + ".");
    std::string strip;
    std::string rows;
    for (std::size_t index = 0; index < run.choices.size(); ++index) {
        const Statistics::Choice& choice = run.choices[index];
        const double until = index + 1 < run.choices.size() ? run.choices[index + 1].seconds : run.seconds;
        const double length = std::max(until - choice.seconds, 0.0);
        const int colour = choice.threads <= 1            ? 2
                           : choice.scheduler == "shared" ? 1
                           : choice.scheduler == "bound"  ? 0
                                                          : 3;
        const std::string name =
            escaped(choice.scheduler + ", " + counted(choice.threads, "thread") + (choice.trial ? " (a trial)" : ""));
        strip += fmt::format(R"(<i class="c{}" style="flex:{:.0f}" title="{}"></i>)", colour, length * 1e6, name);
        rows += fmt::format(R"(<tr><td><span class="key"><i class="c{}"></i>{}</span></td>)", colour, name) +
                fmt::format("<td>{}</td><td>{}</td><td>{}</td><td>{}</td></tr>\n", duration(choice.seconds),
                            simulated_time(choice.gvt), duration(length), grouped(choice.lps_moved));
    }
    constexpr std::size_t most_unfolded = 8;
    return fmt::format(
        R"(<figure><figcaption>{}</figcaption><div class="strip">{}</div></figure><details{}><summary>{}</summary>)"
        "<table><tr><th>Choice</th><th>from</th><th>at GVT</th><th>for</th><th>LPs "
        "moved</th></tr>\n{}</table></details>\n",
        key(3, "windowed") + key(0, "bound") + key(1, "shared") + key(2, "one thread"), strip,
        run.choices.size() <= most_unfolded ? " open" : "", counted(run.choices.size(), "choice"), rows);
}

std::string culprits(const std::vector<Statistics::Culprit>& all, const char* subject, const char* second) {
    std::vector<Bar> bars;
    for (const auto& [name, rollbacks, runs_alone] : all) {
        if (rollbacks != 0 || runs_alone != 0) bars.push_back({name, rollbacks, runs_alone});
    }
    return bars.empty() ? note("None is recorded.") : bar_table(subject, "rollbacks", second, bars);
}

std::string account_of(const Statistics& run) {
    const std::string setting = counted(run.lps, "LP") + " on " + counted(run.threads, "thread") +
                                (run.ranks > 1 ? " in " + counted(run.ranks, "rank") : "");
    std::string html = note(setting) + headline_figures(run) + section("What limited the run", verdict(findings(run)));
    if (run.scheduler == "study") return html;
    return html + section("Over time", course(run)) + section("Events of each thread", threads(run)) +
           section("The scheduler's choices", choices(run)) +
           section("LPs with the most rollbacks", culprits(run.worst_lps, "LP", "")) +
           section("Variables that caused the most rollbacks", culprits(run.variables, "Variable", "runs alone"));
}

std::string account_of(const Estimates& study) {
    const std::string plots = measure_plots(study);
    return (study.is_complete ? "" : note("The study ended early. These are the runs that had finished.")) +
           (plots.empty() ? "" : section("Means, with their 95% intervals", plots)) +
           section("Results", study.rows.empty() ? note("The model has no measures.") : measure_table(study));
}

std::string page_of(const std::string& name, const std::string& body) {
    return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}: Tidemark report</title><style>
{1}</style></head><body><h1>{0}</h1>
{2}</body></html>
)",
                       escaped(name), style, body);
}

}  // namespace

int report(const std::string& statistics, const std::string& page) {
    namespace fs = std::filesystem;
    const std::string text = read_input(statistics);
    const std::optional<Estimates> study = read_estimates(statistics, text);
    std::optional<Statistics> run;
    if (!study || study->has_statistics) run = read_statistics(statistics, text);
    const std::string& program = run ? run->program : study->program;
    const std::string html = page_of(program.empty() ? fs::path(statistics).filename().string() : program,
                                     (run ? account_of(*run) : "") + (study ? account_of(*study) : ""));
    if (page == "-") {
        if (!(std::cout << html << std::flush)) throw_errno("cannot write to stdout");
        return 0;
    }
    const fs::path path = page.empty() ? fs::path(statistics).replace_extension(".html") : fs::path(page);
    if (std::error_code absent; fs::equivalent(path, statistics, absent))
        throw std::runtime_error("the page would overwrite " + statistics + "; name another with --output");
    write_file(path, html);
    fmt::print("{}.\nWrote {}\n",
               run ? findings(*run).front().headline : "The study has " + counted(study->rows.size(), "result"),
               path.string());
    return 0;
}

}  // namespace tidemark::tools
