#include "tools/report/estimates.h"

#include <algorithm>
#include <boost/locale/encoding_utf.hpp>
#include <cmath>
#include <cstring>
#include <nlohmann/json.hpp>
#include <span>

#include "common/variables.h"

namespace tidemark::tools {
namespace {

using Cells = std::vector<std::string>;

constexpr double no_figure = std::numeric_limits<double>::quiet_NaN();
constexpr std::array fixed_columns = {"measure", "mean", "half_width", "replications"};

Estimates estimates_in(const nlohmann::json& file) {
    if (file.value("format_version", 1.0) > 1) throw std::invalid_argument("its format is that of a later Tidemark");
    Estimates study{file.value("program", ""),
                    file.at("swept").get<Cells>(),
                    {},
                    file.value("runs_finished", 0.0) == file.value("runs", 0.0),
                    file.contains("events_committed")};
    for (const nlohmann::json& result : file.at("results")) {
        const auto figure = [&](const char* key) {
            return result.at(key).is_null() ? no_figure : result.at(key).get<double>();
        };
        Cells options;
        for (const std::string& name : study.swept) {
            const nlohmann::json& value = result.at("options").at(name);
            options.push_back(value.is_string() ? value.get<std::string>() : value.dump());
        }
        study.rows.push_back(
            {options, result.at("measure"), figure("mean"), figure("half_width"), figure("replications")});
    }
    return study;
}

std::string in_utf8(const std::string& text) {
    const bool is_big_endian = text.starts_with("\xFE\xFF");
    if (!is_big_endian && !text.starts_with("\xFF\xFE")) return text.substr(text.starts_with("\xEF\xBB\xBF") ? 3 : 0);
    std::u16string units;
    for (std::size_t at = 2; at + 1 < text.size(); at += 2) {
        const auto byte = [&](bool second) { return static_cast<unsigned char>(text[at + (second ? 1 : 0)]); };
        units += static_cast<char16_t>(byte(is_big_endian) | byte(!is_big_endian) << 8);
    }
    return boost::locale::conv::utf_to_utf<char>(units);
}

std::string trimmed(std::string cell) {
    cell.erase(0, cell.find_first_not_of(" \t"));
    return cell.erase(cell.find_last_not_of(" \t\x1A") + 1);
}

// As RFC 4180 has it, without the lines that are blank.
std::vector<Cells> lines_of(const std::string& text, char separator) {
    std::vector<Cells> lines{Cells(1)};
    bool is_quoted = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        if (c == '"' && !(is_quoted && text[at + 1] == '"')) {
            is_quoted = !is_quoted;
        } else if (!is_quoted && (c == '\n' || c == '\r')) {
            lines.emplace_back(1);
        } else if (!is_quoted && c == separator) {
            lines.back().emplace_back();
        } else {
            lines.back().back() += text[c == '"' ? ++at : at];
        }
    }
    for (Cells& line : lines) std::ranges::transform(line, line.begin(), trimmed);
    std::erase_if(lines, [](const Cells& line) { return std::ranges::all_of(line, &std::string::empty); });
    return lines;
}

// The last of a name, because a swept option may have the same. Empty unless it has them all.
std::optional<std::array<std::size_t, 4>> fixed_places_in(const Cells& heading) {
    std::array<std::size_t, 4> places{};
    for (std::size_t which = 0; which < places.size(); ++which) {
        const auto found = std::find_if(heading.rbegin(), heading.rend(), [&](const std::string& name) {
            return strcasecmp(name.c_str(), fixed_columns.at(which)) == 0;
        });
        if (found == heading.rend()) return std::nullopt;
        places.at(which) = static_cast<std::size_t>(heading.rend() - found - 1);
    }
    return places;
}

// A spreadsheet that separates by semicolons writes a decimal comma.
double figure_in(std::string cell, char separator) {
    if (cell.empty()) return no_figure;
    if (separator == ';' && cell.find('.') == cell.npos) std::ranges::replace(cell, ',', '.');
    if (!std::isfinite(parse_number(cell))) throw std::invalid_argument("\"" + cell + "\" is not a number");
    return parse_number(cell);
}

// Without the mark that keeps a spreadsheet from taking it for a formula.
std::string text_in(const std::string& cell) {
    return cell.starts_with('\'') && cell.find_first_of("=+-@") == 1 ? cell.substr(1) : cell;
}

std::optional<Estimates> estimates_in(const std::vector<Cells>& lines, char separator) {
    const auto heading =
        std::ranges::find_if(lines, [](const Cells& line) { return fixed_places_in(line).has_value(); });
    if (heading == lines.end()) return std::nullopt;
    const std::array<std::size_t, 4> fixed = *fixed_places_in(*heading);
    const auto swept_in = [&](const Cells& line) {
        Cells swept;
        for (std::size_t at = 0; at < heading->size(); ++at) {
            if (std::ranges::count(fixed, at) == 0 && !(*heading)[at].empty()) swept.push_back(text_in(line[at]));
        }
        return swept;
    };
    Estimates study{"", swept_in(*heading), {}};
    for (const Cells& line : std::span(heading + 1, lines.end())) {
        if (line.size() <= std::ranges::max(fixed) || line[fixed[0]].empty())
            throw std::invalid_argument("the row that begins with \"" + line.front() + "\" lacks a column");
        Cells whole = line;
        whole.resize(heading->size());
        study.rows.push_back({swept_in(whole), text_in(line[fixed[0]]), figure_in(line[fixed[1]], separator),
                              figure_in(line[fixed[2]], separator), figure_in(line[fixed[3]], separator)});
    }
    return study;
}

}  // namespace

std::optional<Estimates> read_estimates(const std::string& path, const std::string& text) try {
    const std::string decoded = in_utf8(text);
    const auto file = nlohmann::json::parse(decoded, nullptr, /*allow_exceptions=*/false, /*ignore_comments=*/true);
    if (!file.is_discarded()) return file.contains("swept") ? std::optional(estimates_in(file)) : std::nullopt;
    for (const char separator : {',', ';', '\t', '|'}) {
        if (auto study = estimates_in(lines_of(decoded, separator), separator); study) return study;
    }
    return std::nullopt;
} catch (const std::exception& flaw) {
    throw std::runtime_error("cannot read " + path + " as the results of a study: " + flaw.what());
}

}  // namespace tidemark::tools
