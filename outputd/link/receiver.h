// The root daemon's server, which merges the sources of other nodes. Its keys are made for the run, and stay in memory.
#pragma once

#include <map>

#include "outputd/link/receive_window.h"
#include "outputd/link/route.h"

namespace tidemark::link {

// In the daemon's loop: feed the merge the local sources, call `service`, write what the merge showed, and poll
// `descriptor` for input for at most `longest_sleep`. A source that the merge does not want gets no acknowledgement,
// which stops its sender.
class Receiver {
public:
    // Listens on a port that the system chooses, at `host`: an IPv4 address, an interface, or * for all.
    explicit Receiver(outputd::Merge& merge, const std::string& host = "*");

    // Bytes for `route_to_root` on the other nodes. Whoever has them can write the run's output.
    const std::string& invitation() const { return invitation_; }

    // Feeds the merge what has come, drains it, and acknowledges. Never blocks. Finishes or abandons each source in
    // the merge as it ends, and abandons one whose connection stays closed.
    void service();
    int descriptor() const { return listener_.descriptor(); }
    // Call it last before sleeping.
    std::chrono::milliseconds longest_sleep();

    // How long a connection may stay closed. Shorten it once the run is known to have failed.
    void set_patience(std::chrono::milliseconds patience) { patience_ = patience; }
    // The run has failed. From now on every sender is told why.
    void refuse_all(std::string cause) { failure_ = std::move(cause); }
    // Whether the source has ever connected. How long to wait for that is the caller's choice.
    bool arrived(std::size_t source) const { return windows_.contains(source); }
    // The remote sources that have ended, or are lost.
    const std::map<std::size_t, Ending>& endings() const { return endings_; }

private:
    void take(const Peer& peer, const Message& message);

    outputd::Merge& merge_;
    Key own_secret_ = new_secret_key();
    Key peers_secret_ = new_secret_key();
    Listener listener_;
    std::string invitation_;
    std::string failure_;
    std::map<std::size_t, ReceiveWindow> windows_;
    std::map<std::size_t, Ending> endings_;
    std::chrono::milliseconds patience_ = patience_within_run;
};

}  // namespace tidemark::link
