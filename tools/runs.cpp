#include "tools/runs.h"

#include <fmt/chrono.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/figures.h"
#include "common/local_time.h"

namespace tidemark::tools {
namespace {

using link::State;
using link::Summary;

const char* name_of(const Summary& run) {
    if (run.is_resumable()) return run.failure.empty() ? "saved" : "stopped";
    return run.state == State::running ? "running" : run.state == State::finished ? "finished" : "failed";
}

std::time_t start_of(const Summary& run) { return run.started / std::micro::den; }

// A sender's text must not steer the reader's terminal.
std::string printable(std::string text) {
    std::ranges::replace_if(
        text, [](unsigned char c) { return c < ' '; }, '?');
    return text;
}

void print_table(const std::vector<Summary>& runs) {
    std::size_t width = std::strlen("NAME");
    for (const Summary& run : runs) width = std::max(width, run.name.size());
    const auto row = [&](const auto& name, const auto& state, const auto& gvt, const auto& size, const auto& rest) {
        fmt::print("{:{}}  {:8}  {:>12}  {:>10}  {}\n", name, width, state, gvt, size, rest);
    };
    row("NAME", "STATE", "GVT", "SIZE", "STARTED");
    for (const Summary& run : runs) {
        std::string rest = fmt::format("{:%F %T}", local_time(start_of(run)));
        if (run.state == State::failed || !run.failure.empty()) {
            rest += "  " + (run.failure.empty() ? fmt::format("exit status {}", run.status) : printable(run.failure));
        }
        row(printable(run.name), name_of(run), run.gvt == link::no_gvt ? "-" : fmt::format("{:.8g}", run.gvt),
            in_bytes(run.bytes), rest);
    }
}

void print_json(const std::vector<Summary>& runs) {
    using Json = nlohmann::ordered_json;
    Json list = Json::array();
    for (const Summary& run : runs) {
        const bool complete = run.state != State::running && run.failure.empty();
        list.push_back({{"name", run.name},
                        {"state", name_of(run)},
                        {"gvt", run.gvt == link::no_gvt ? Json() : Json(run.gvt)},
                        {"size", run.bytes},
                        {"kernels", run.sources},
                        {"started", fmt::format("{:%FT%TZ}", fmt::gmtime(start_of(run)))},
                        {"status", complete ? Json(run.status) : Json()},
                        {"failure", run.failure.empty() ? Json() : Json(run.failure)}});
    }
    fmt::print("{}\n", list.dump(2, ' ', false, Json::error_handler_t::replace));
}

}  // namespace

int runs(const Contact& collector, bool as_json) {
    Inquiry inquiry(collector, false);
    std::vector<Summary> all;
    for (;;) {
        const auto more = inquiry.ask(link::List{0, all.empty() ? "" : all.back().name}).runs;
        if (more.empty()) break;
        all.insert(all.end(), more.begin(), more.end());
    }
    as_json ? print_json(all) : print_table(all);
    return 0;
}

}  // namespace tidemark::tools
