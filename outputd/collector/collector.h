// The collector: stores the runs that daemons send it, and serves them to readers.
#pragma once

#include "outputd/collector/run_server.h"

namespace tidemark::collector {

// Its own thread only hands each message to the server of its run.
class Collector {
public:
    // Listens, and takes up the runs in `folder` where they were left.
    Collector(std::string_view endpoint, std::optional<link::ServerKeys> keys, const std::filesystem::path& folder,
              const Limits& limits);

    const std::string& endpoint() const { return listener_.endpoint(); }
    // Returns when the descriptor `stop` has input.
    void serve(int stop);

private:
    void handle(const link::Peer& peer, const link::Message& message);
    RunServer& server_of(const std::string& name);
    link::Listing list(const link::List& request);

    link::Listener listener_;
    std::filesystem::path folder_;
    Descriptor lock_;
    Store store_;
    std::map<std::string, RunServer> servers_;
};

}  // namespace tidemark::collector
