// The address, keys and limits of an uplink, to a collector or to the root daemon.
#pragma once

#include <cstdlib>
#include <functional>

#include "outputd/link/keys.h"
#include "outputd/link/wire.h"

namespace tidemark::link {

struct Route {
    std::vector<std::string> endpoints;  // of one receiver
    std::optional<ClientKeys> keys{};
    std::string run;
    Token run_token{};  // as in Sender
    // Where spools go. If empty there is none, and a receiver that stays away is an error.
    std::filesystem::path spools{};
    std::uint64_t spool_limit = std::uint64_t{1} << 30;
    // How long the receiver may stay away: at the end of the run if there is a spool, and otherwise at any time.
    std::chrono::milliseconds patience{10'000};
    // The model's working directory. If given, files under it are sent by their relative paths.
    std::filesystem::path directory{};
    bool timed = true;  // whether each call's time is sent
    Stretch stretch{};
    bool is_introduced = false;  // The run has begun already, so a refusal only makes it spool.
};

// Gives the value of one of the model's environment variables, or null.
using Variables = std::function<const char*(const char*)>;

// For --forward. Checks the endpoint and the name, and reads TIDEMARK_KEY, TIDEMARK_COLLECTOR_KEY, TIDEMARK_SPOOL,
// TIDEMARK_SPOOL_LIMIT, TIDEMARK_FORWARD_WAIT, XDG_STATE_HOME and HOME. Relative paths start at `directory`, the
// model's. Throws an error for the user.
Route route_to_collector(std::string_view endpoint, const std::string& run, const Token& run_token,
                         const std::filesystem::path& directory, const Variables& variables = std::getenv);

// What a Receiver hands to the other daemons of its run. It holds a secret key.
struct Invitation {
    std::vector<std::string> endpoints;
    ClientKeys keys;

    static auto fields(auto& self) { return std::tie(self.endpoints, self.keys.secret, self.keys.server); }
};

// From the bytes of Receiver::invitation.
Route route_to_root(std::string_view invitation);

inline constexpr std::chrono::milliseconds patience_within_run{60'000};

}  // namespace tidemark::link
