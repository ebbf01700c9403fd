#include "tools/report/chart.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "common/figures.h"
#include "common/variables.h"

namespace tidemark::tools {
namespace {

constexpr double left = 76, right = 460, top = 12, bottom = 196;

// From 0 to a round number, in at most five round steps.
struct Axis {
    explicit Axis(double largest) {
        largest = largest > 0 ? std::clamp(largest, 1e-300, 1e300) : 1;
        const double power = std::pow(10, std::floor(std::log10(largest / 5)));
        for (const double factor : {10, 5, 2, 1}) {
            if (5 * factor * power >= largest) step = factor * power;
        }
        steps = static_cast<int>(std::ceil(largest / step));
    }
    double share(double value) const { return std::min(value / (step * steps), 1.0); }

    double step = 1;
    int steps;
};

double x_of(const Axis& axis, double value) { return std::lerp(left, right, axis.share(value)); }
double y_of(const Axis& axis, double value) { return std::lerp(bottom, top, axis.share(value)); }

std::string grid(const Axis& across, const Axis& up, std::string (*label)(double)) {
    std::string svg;
    for (int tick = 0; tick <= up.steps; ++tick) {
        svg += fmt::format(R"(<path class="grid" d="M{0} {2:.1f}H{1}"/><text class="y" x="{3}" y="{2:.1f}">{4}</text>)",
                           left, right, y_of(up, tick * up.step), left - 8, tick == 0 ? "0" : label(tick * up.step));
    }
    for (int tick = 0; tick <= across.steps; ++tick) {
        svg += fmt::format(R"(<text class="x" x="{:.1f}" y="{}">{} s</text>)", x_of(across, tick * across.step),
                           bottom + 20, significant(tick * across.step, 7));
    }
    return svg;
}

// An Axis that begins at a round number at or below `least`.
struct Span {
    Span(double least, double most) : axis(most > least ? most - least : std::abs(most)) {
        begin = std::floor(least / axis.step) * axis.step;
        axis.steps = std::clamp(static_cast<int>(std::min(std::ceil((most - begin) / axis.step), 7.0)), 1, 7);
    }
    double y(double value) const { return y_of(axis, value - begin); }

    Axis axis;
    double begin;
};

// From each point's name to its x.
std::map<std::string, double> places_of(const std::vector<IntervalCurve>& curves) {
    constexpr double margin = 24;
    std::map<std::string, double> places;
    for (const IntervalCurve& curve : curves) {
        for (const IntervalCurve::Point& point : curve.points) places.try_emplace(point.at, places.size());
    }
    if (std::ranges::all_of(places, [](const auto& place) { return std::isfinite(parse_number(place.first)); })) {
        for (auto& [name, x] : places) x = parse_number(name);
    }
    const auto [first, last] = std::ranges::minmax_element(places, {}, [](const auto& place) { return place.second; });
    const double least = first->second;
    const double width = last->second - least;
    for (auto& [name, x] : places) x = std::lerp(left + margin, right - margin, width > 0 ? (x - least) / width : 0.5);
    return places;
}

// A label that would touch the one before it is left out.
std::string interval_grid(const std::map<std::string, double>& places, const Span& up) {
    constexpr double letter_width = 7;
    std::string svg;
    for (int tick = 0; tick <= up.axis.steps; ++tick) {
        const double value = (std::round(up.begin / up.axis.step) + tick) * up.axis.step;
        svg += fmt::format(R"(<path class="grid" d="M{0} {2:.1f}H{1}"/><text class="y" x="{3}" y="{2:.1f}">{4}</text>)",
                           left, right, up.y(value), left - 8, significant(value, 6));
    }
    std::multimap<double, std::string> by_x;
    for (const auto& [name, x] : places) by_x.emplace(x, name);
    double taken = 0;
    for (const auto& [x, name] : by_x) {
        const double half = letter_width * static_cast<double>(name.size() + 1) / 2;
        if (taken != 0 && x - half < taken) continue;
        svg += fmt::format(R"(<text class="x" x="{:.1f}" y="{}">{}</text>)", x, bottom + 20, escaped(name));
        taken = x + half;
    }
    return svg;
}

double reach_of(const IntervalCurve::Point& point) {
    return std::isfinite(point.half_width) ? std::abs(point.half_width) : 0;
}

std::string interval_curve(IntervalCurve curve, std::size_t colour, const std::map<std::string, double>& places,
                           const Span& up) {
    std::ranges::sort(curve.points, {}, [&](const IntervalCurve::Point& point) { return places.at(point.at); });
    std::string line;
    std::string marks;
    for (const IntervalCurve::Point& point : curve.points) {
        const double x = places.at(point.at);
        line += fmt::format("{:.1f},{:.1f} ", x, up.y(point.mean));
        marks += fmt::format(
            R"(<path class="interval" d="M{0:.1f} {1:.1f}h8h-4V{2:.1f}h-4h8"/><circle cx="{3:.1f}" cy="{4:.1f}" r="3.5">)"
            "<title>{5}: {6} &#177; {7}</title></circle>",
            x - 4, up.y(point.mean - reach_of(point)), up.y(point.mean + reach_of(point)), x, up.y(point.mean),
            escaped(point.at), significant(point.mean, 6), significant(point.half_width, 3));
    }
    return fmt::format(R"(<g class="c{}"><polyline points="{}"/>{}</g>)", colour, line, marks);
}

std::string figure_of(const std::string& title, const std::string& legend, const std::string& svg) {
    return fmt::format(
        R"(<figure><figcaption>{0}{1}</figcaption><svg viewBox="0 0 490 224" role="img" aria-label="{0}">{2}</svg></figure>)"
        "\n",
        escaped(title), legend, svg);
}

// U+202A to U+202E, or U+2066 to U+2069, which would turn round the text that follows a name.
bool begins_with_direction_mark(std::string_view text) {
    const std::string_view first = text.substr(0, 3);
    const auto within = [&](char second, char low, char high) {
        return first >= std::string{'\xE2', second, low} && first <= std::string{'\xE2', second, high};
    };
    return within('\x80', '\xAA', '\xAE') || within('\x81', '\xA6', '\xA9');
}

}  // namespace

std::string key(std::size_t index, const std::string& name) {
    return fmt::format(R"(<span class="key"><i class="c{}"></i>{}</span>)", index, escaped(name));
}

std::string escaped(std::string_view text) {
    std::string html;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        if (begins_with_direction_mark(text.substr(at))) {
            html += '?';
            at += 2;
        } else if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
            html += fmt::format("&#{};", static_cast<int>(c));
        } else {
            html += static_cast<unsigned char>(c) < ' ' ? '?' : c;
        }
    }
    return html;
}

std::string line_chart(const std::string& title, const std::vector<double>& seconds, const std::vector<Curve>& curves,
                       std::string (*label)(double)) {
    double largest = 0;
    for (const Curve& curve : curves) largest = std::max(largest, std::ranges::max(curve.values));
    const Axis across(std::ranges::max(seconds));
    const Axis up(largest);
    std::string legend;
    std::string svg = grid(across, up, label);
    for (std::size_t index = 0; index < curves.size(); ++index) {
        if (curves.size() > 1) legend += key(index, curves[index].name);
        svg += fmt::format(R"(<polyline class="c{}" points=")", index);
        for (std::size_t at = 0; at < seconds.size(); ++at) {
            const double value = curves[index].values[at];
            if (value != Curve::gap) svg += fmt::format("{:.1f},{:.1f} ", x_of(across, seconds[at]), y_of(up, value));
        }
        svg += "\"/>";
    }
    // Under the pointer, a strip shows the values of its sample.
    for (std::size_t at = 1; at < seconds.size(); ++at) {
        std::string values = "At " + duration(seconds[at]);
        for (const Curve& curve : curves) {
            if (curve.values[at] != Curve::gap) values += ", " + curve.name + ": " + label(curve.values[at]);
        }
        const double from = x_of(across, seconds[at - 1]);
        svg += fmt::format(R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}"><title>{}</title></rect>)", from, top,
                           std::max(x_of(across, seconds[at]) - from, 0.0), bottom - top, escaped(values));
    }
    return figure_of(title, legend, svg);
}

std::string interval_chart(const std::string& title, const std::vector<IntervalCurve>& curves) {
    constexpr std::size_t colours = 7;
    constexpr double largest = 1e300;
    double least = largest;
    double most = -largest;
    for (const IntervalCurve& curve : curves) {
        for (const IntervalCurve::Point& point : curve.points) {
            least = std::clamp(point.mean - reach_of(point), -largest, least);
            most = std::clamp(point.mean + reach_of(point), most, largest);
        }
    }
    const Span up(least, most);
    const std::map<std::string, double> places = places_of(curves);
    std::string legend;
    std::string svg = interval_grid(places, up);
    for (std::size_t index = 0; index < curves.size(); ++index) {
        if (curves.size() > 1) legend += ' ' + key(index % colours, curves[index].name);
        svg += interval_curve(curves[index], index % colours, places, up);
    }
    return figure_of(title, legend, svg);
}

std::string bar_table(const std::string& subject, const std::string& first, const std::string& second,
                      const std::vector<Bar>& bars) {
    double longest = 1;
    for (const Bar& bar : bars)
        longest = std::max(longest, static_cast<double>(bar.first) + static_cast<double>(bar.second));
    const auto piece = [&](int index, std::uint64_t count) {
        return fmt::format(R"(<i class="c{}" style="width:{:.2f}%"></i>)", index,
                           100 * static_cast<double>(count) / longest);
    };
    const auto cell = [](const std::string& html) { return "<td>" + html + "</td>"; };
    std::string html = fmt::format("<table><tr><th>{}</th><th>{}</th>{}<th></th></tr>\n", escaped(subject),
                                   key(0, first), second.empty() ? "" : "<th>" + key(1, second) + "</th>");
    for (const Bar& bar : bars) {
        html += "<tr>" + cell(escaped(bar.name)) + cell(grouped(bar.first)) +
                (second.empty() ? "" : cell(grouped(bar.second))) + R"(<td class="bar">)" + piece(0, bar.first) +
                piece(1, bar.second) + "</td></tr>\n";
    }
    return html + "</table>\n";
}

}  // namespace tidemark::tools
