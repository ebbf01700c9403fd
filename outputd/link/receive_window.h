// The receiving end of one source's sliding window: takes each batch once and in order, and acknowledges those that
// its owner has stored.
#pragma once

#include "outputd/link/entries.h"
#include "outputd/link/listener.h"

namespace tidemark::link {

class ReceiveWindow {
public:
    ReceiveWindow() = default;
    // Goes on from what was stored.
    ReceiveWindow(const Token& sender, std::uint64_t expected, std::optional<Ending> ending);

    // Whether this is the next batch, and well formed. If so, the owner must keep it. Throws Refused or Malformed.
    bool take(const Peer& peer, const Batch& batch);
    // The sender may forget every batch that was taken.
    void make_safe();
    // Tells the sender any news, and now and then tries whether it is still there.
    void answer(Listener& listener, Clock::time_point now);

    // All zeros until a sender has come.
    const Token& sender() const { return sender_; }
    bool claimed() const { return sender_ != Token{}; }
    std::uint64_t expected() const { return ack_.expected; }
    const std::optional<Ending>& ending() const { return ending_; }
    bool connected() const { return !peer_.empty(); }
    // When its connection was last known to be open.
    Clock::time_point last_seen() const { return last_seen_; }

private:
    Token sender_{};
    Peer peer_;
    Ack ack_;
    bool news_ = false;
    std::optional<Ending> ending_;
    Clock::time_point last_seen_ = Clock::now();
};

}  // namespace tidemark::link
