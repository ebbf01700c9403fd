#include "tools/report/study_plots.h"

#include <algorithm>
#include <cmath>

#include "common/figures.h"
#include "tools/report/chart.h"

namespace tidemark::tools {
namespace {

// It is added if it is new.
template <class Item, class Name>
Item& named(std::vector<Item>& items, const std::string& name, Name Item::*member) {
    const auto found = std::ranges::find(items, name, member);
    if (found != items.end()) return *found;
    items.emplace_back().*member = name;
    return items.back();
}

// A curve for each combination of the other options.
std::string plot(const Estimates& study, const std::vector<const Estimates::Row*>& rows, std::size_t across) {
    std::vector<IntervalCurve> curves;
    for (const Estimates::Row* row : rows) {
        std::string others;
        for (std::size_t at = 0; at < study.swept.size(); ++at) {
            if (at != across) others += (others.empty() ? "" : ", ") + study.swept[at] + " " + row->options[at];
        }
        if (std::isfinite(row->mean))
            named(curves, others, &IntervalCurve::name)
                .points.push_back({row->options[across], row->mean, row->half_width});
    }
    return curves.empty() ? "" : interval_chart(rows.front()->measure + " against " + study.swept[across], curves);
}

}  // namespace

std::string measure_plots(const Estimates& study) {
    constexpr std::size_t most_measures = 200;
    struct Measure {
        std::string name;
        std::vector<const Estimates::Row*> rows;
    };
    std::vector<Measure> measures;
    for (const Estimates::Row& row : study.rows) {
        named(measures, row.measure, &Measure::name).rows.push_back(&row);
        measures.resize(std::min(measures.size(), most_measures));
    }
    std::string html;
    for (const Measure& measure : measures) {
        for (std::size_t across = 0; across < study.swept.size(); ++across) html += plot(study, measure.rows, across);
    }
    return html.empty() ? "" : "<div class=\"plots\">" + html + "</div>";
}

std::string measure_table(const Estimates& study) {
    const auto figure = [](double value) {
        return "<td>" + (std::isfinite(value) ? significant(value, 6) : "") + "</td>";
    };
    std::string html = "<table><tr><th>Measure</th>";
    for (const std::string& name : study.swept) html += "<th>" + escaped(name) + "</th>";
    html += "<th>mean</th><th>&#177; (95%)</th><th>replications</th></tr>\n";
    for (const Estimates::Row& row : study.rows) {
        html += "<tr><td>" + escaped(row.measure) + "</td>";
        for (const std::string& value : row.options) html += "<td>" + escaped(value) + "</td>";
        html += figure(row.mean) + figure(row.half_width) + figure(row.replications) + "</tr>\n";
    }
    return html + "</table>\n";
}

}  // namespace tidemark::tools
