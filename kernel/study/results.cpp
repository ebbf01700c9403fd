#include "kernel/study/results.h"

#include <cerrno>
#include <nlohmann/json.hpp>
#include <numbers>

#include "common/figures.h"
#include "common/variables.h"
#include "kernel/execution/executor.h"

namespace tidemark::kernel {
namespace {

constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

// The probability that Student's t lies within sqrt(degrees) * tan(angle) of 0. For whole degrees it is a finite sum.
// Boost has it too, but would add static constructors to every model.
double central_probability(double angle, std::uint64_t degrees) {
    const double cosine = std::cos(angle);
    double term = degrees % 2 == 0 ? 1 : cosine;
    double sum = 0;
    for (std::uint64_t power = degrees % 2; power + 2 <= degrees; power += 2) {
        sum += term;
        term *= cosine * cosine * static_cast<double>(power + 1) / static_cast<double>(power + 2);
    }
    return degrees % 2 == 0 ? std::sin(angle) * sum : (angle + std::sin(angle) * sum) * 2 / std::numbers::pi;
}

double critical_t(std::uint64_t degrees) {
    constexpr int halvings = 56;
    double low = 0;
    double high = std::numbers::pi / 2;
    for (int step = 0; step < halvings; ++step) {
        const double middle = (low + high) / 2;
        (central_probability(middle, degrees) < 0.95 ? low : high) = middle;
    }
    return std::sqrt(static_cast<double>(degrees)) * std::tan(low);
}

// A spreadsheet would take text that begins with one of these for a formula.
std::string csv_field(std::string text) {
    const std::size_t first = text.find_first_not_of(' ');
    if (first != text.npos && std::string_view("=+-@\t\r\n").find(text[first]) != text.npos &&
        !std::isfinite(parse_number(text)))
        text.insert(0, 1, '\'');
    if (text.find_first_of(",;\t\"\r\n") == text.npos) return text;
    std::string quoted = "\"";
    for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
    return quoted + '"';
}

std::vector<std::string> headings_of(const Design& design) {
    std::vector<std::string> headings;
    for (const Sweep& sweep : design.sweeps) headings.push_back(sweep.name);
    headings.insert(headings.end(), {"measure", "mean", "half_width", "replications"});
    return headings;
}

template <class Figure>
std::vector<std::vector<std::string>> cells_of(const Results& results, Figure&& figure) {
    std::vector<std::vector<std::string>> lines{headings_of(results.design())};
    for (const auto& [options, measure, values, interval] : results.rows()) {
        std::vector<std::string>& line = lines.emplace_back(options);
        line.insert(line.end(),
                    {measure, figure(interval.mean), figure(interval.half_width), std::to_string(interval.count)});
    }
    return lines;
}

}  // namespace

Interval interval_of(std::span<const double> values) {
    Interval interval{0, no_value, 0};
    double squares = 0;
    for (const double value : values) {
        if (!std::isfinite(value)) continue;
        const double distance = value - interval.mean;
        interval.mean += distance / static_cast<double>(++interval.count);
        squares += distance * (value - interval.mean);
    }
    const auto count = static_cast<double>(interval.count);
    if (interval.count == 0) interval.mean = no_value;
    if (interval.count > 1)
        interval.half_width = critical_t(interval.count - 1) * std::sqrt(squares / (count - 1) / count);
    return interval;
}

void Results::add(std::uint64_t run, const std::vector<Measure>& measures) {
    ++finished_;
    Combination& combination = combinations_[run / design_.replications];
    for (const auto& [name, value] : measures) {
        const auto [place, is_new] = combination.places.try_emplace(name, combination.measures.size());
        if (is_new) combination.measures.emplace_back(name, std::vector(design_.replications, no_value));
        combination.measures[place->second].second[run % design_.replications] = value;
    }
}

std::vector<Results::Row> Results::rows() const {
    std::vector<Row> all;
    for (const auto& [number, combination] : combinations_) {
        for (const auto& [name, values] : combination.measures)
            all.push_back({design_.values_of(number), name, values, interval_of(values)});
    }
    return all;
}

std::string Results::csv() const {
    std::string text;
    for (const auto& line : cells_of(*this, [](double value) { return std::isfinite(value) ? to_text(value) : ""; })) {
        for (const std::string& cell : line) text += csv_field(cell) + (&cell == &line.back() ? '\n' : ',');
    }
    return text;
}

std::string Results::table() const {
    const auto lines = cells_of(*this, [](double value) { return std::isfinite(value) ? significant(value, 6) : "-"; });
    std::vector<std::size_t> widths(lines.front().size());
    for (const auto& line : lines) {
        for (std::size_t at = 0; at < line.size(); ++at) widths[at] = std::max(widths[at], line[at].size());
    }
    std::string text;
    for (const auto& line : lines) {
        for (std::size_t at = 0; at + 1 < line.size(); ++at)
            text.append(line[at]).append(widths[at] + 2 - line[at].size(), ' ');
        text += line.back() + '\n';
    }
    return lines.size() > 1 ? text : "";
}

// One line for each row. Names from the model may not be UTF-8.
std::string Results::json() const {
    using Json = nlohmann::ordered_json;
    const auto flat = [](const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); };
    Json head = {{"format_version", 1},    {"program", program_invocation_short_name},
                 {"runs", design_.runs()}, {"runs_finished", finished_},
                 {"warm_up", warm_up_},    {"swept", Json::array()},
                 {"seeds", Json::array()}};
    for (const Sweep& sweep : design_.sweeps) head["swept"].push_back(sweep.name);
    for (std::uint64_t at = 0; at < design_.replications; ++at) head["seeds"].push_back(replication_seed(seed_, at));
    std::string text = "{";
    for (const auto& [name, value] : head.items()) text += "\n  " + flat(name) + ": " + flat(value) + ',';
    text += "\n  \"results\": [";
    for (const char* separator = "\n    "; const Row& row : rows()) {
        Json options = Json::object();
        for (std::size_t at = 0; at < row.options.size(); ++at) {
            const Json number = Json::parse(row.options[at], nullptr, /*allow_exceptions=*/false);
            options[design_.sweeps[at].name] = number.is_number() ? number : Json(row.options[at]);
        }
        text += std::exchange(separator, ",\n    ") + flat({{"options", options},
                                                            {"measure", row.measure},
                                                            {"mean", row.interval.mean},
                                                            {"half_width", row.interval.half_width},
                                                            {"replications", row.interval.count},
                                                            {"values", row.values}});
    }
    return text + "\n  ]\n}\n";
}

}  // namespace tidemark::kernel
