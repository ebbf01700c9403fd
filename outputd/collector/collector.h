// The collector: stores the runs that daemons send it, and serves them to readers.
#pragma once

#include <set>

#include "outputd/collector/run.h"

namespace tidemark::collector {

class Collector {
public:
    // Listens, and takes up the runs in `folder` where they were left. `patience` is as in Run.
    // A run that holds `quota` bytes gets no more, and its senders keep the rest.
    Collector(std::string_view endpoint, std::optional<link::ServerKeys> keys, const std::filesystem::path& folder,
              Clock::duration patience, std::uint64_t quota);

    const std::string& endpoint() const { return listener_.endpoint(); }
    // Returns when the descriptor `stop` has input.
    void serve(int stop);

private:
    // A run that met an error, such as a full disk, is set aside for a while. The others go on.
    struct Slot {
        std::unique_ptr<Run> run;
        std::string trouble;
        Clock::time_point retry;
        bool may_pass = false;  // The trouble is the system's, and not a damaged journal.
    };

    struct Waiting {
        link::Read read;
        Clock::time_point until;
    };

    void handle(const link::Peer& peer, const link::Message& message);
    void take(const link::Peer& peer, const link::Batch& batch);
    link::Listing list(const link::List& request);
    link::Piece read(const link::Read& request);
    bool answer(const link::Peer& peer, const Waiting& waiting);
    bool work();

    void load(const std::string& name);
    void set_aside(const std::string& name, const std::exception& cause);
    Slot* find(const std::string& name);
    Run* usable(const std::string& name);

    link::Listener listener_;
    std::filesystem::path folder_;
    Descriptor lock_;
    Clock::duration patience_;
    std::uint64_t quota_;
    std::map<std::string, Slot> runs_;
    std::set<std::string> awake_;
    std::map<link::Peer, Waiting> readers_;
};

}  // namespace tidemark::collector
