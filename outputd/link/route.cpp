#include "outputd/link/route.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "common/size.h"
#include "common/variables.h"
#include "outputd/link/endpoint.h"

namespace tidemark::link {
namespace {

namespace fs = std::filesystem;

std::uint64_t parse_spool_limit(const std::string& text) {
    if (const auto size = parse_size(text)) return *size;
    throw std::invalid_argument("TIDEMARK_SPOOL_LIMIT must be a size such as 500M or 2G, not '" + text + "'");
}

std::chrono::milliseconds parse_seconds(const std::string& text) {
    constexpr double for_ever = 1e9;
    const double seconds = parse_number(text, "s");
    if (!(seconds >= 0) || std::isinf(seconds)) {
        throw std::invalid_argument("TIDEMARK_FORWARD_WAIT must be a number of seconds, not '" + text + "'");
    }
    return std::chrono::milliseconds(static_cast<std::int64_t>(std::min(seconds, for_ever) * 1000));
}

}  // namespace

Route route_to_collector(std::string_view endpoint, const std::string& run, const Token& run_token,
                         const fs::path& directory, const Variables& variables) {
    const auto text = [&](const char* name) -> std::string {
        const char* value = variables(name);
        return value == nullptr ? "" : value;
    };
    const auto path = [&](const char* name) { return text(name).empty() ? fs::path() : directory / text(name); };
    check_run_name(run);
    Route route{.endpoints = {parse_endpoint(endpoint)},
                .keys = read_client_keys(path("TIDEMARK_KEY"), path("TIDEMARK_COLLECTOR_KEY")),
                .run = run,
                .run_token = run_token,
                .spools = path("TIDEMARK_SPOOL"),
                .directory = directory};
    if (route.spools.empty()) {
        fs::path state = path("XDG_STATE_HOME");
        if (state.empty() && access(path("HOME").c_str(), W_OK) == 0) state = path("HOME") / ".local/state";
        route.spools = state.empty() ? directory / "tidemark-spool" : state / "tidemark/spool";
    }
    if (const auto limit = text("TIDEMARK_SPOOL_LIMIT"); !limit.empty()) route.spool_limit = parse_spool_limit(limit);
    if (const auto wait = text("TIDEMARK_FORWARD_WAIT"); !wait.empty()) route.patience = parse_seconds(wait);
    return route;
}

Route route_to_root(std::string_view invitation) {
    const auto [endpoints, keys] = Decoder(invitation).next<Invitation>();
    if (endpoints.empty()) throw Malformed("an invitation has no address");
    return {.endpoints = endpoints, .keys = keys, .run = "run", .patience = patience_within_run, .timed = false};
}

}  // namespace tidemark::link
