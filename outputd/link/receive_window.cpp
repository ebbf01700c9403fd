#include "outputd/link/receive_window.h"

namespace tidemark::link {

ReceiveWindow::ReceiveWindow(const Token& sender, std::uint64_t expected, std::optional<Ending> ending)
    : sender_(sender), ack_{.safe = expected, .expected = expected}, ending_(std::move(ending)) {}

bool ReceiveWindow::take(const Peer& peer, const Batch& batch) {
    if (claimed() && batch.sender.token != sender_) throw Refused("the name '" + batch.sender.run + "' is taken");
    if (batch.oldest > ack_.expected) throw Refused("it no longer has the earlier output of this run");
    const bool next = batch.sequence == ack_.expected && !batch.entries.empty();
    if (next && ending_) throw Malformed("a kernel goes on after its ending");
    if (next) ending_ = inspect(batch.entries).ending;
    ack_.gap = batch.sequence > ack_.expected;
    ack_.round = batch.round;
    ack_.expected += next ? 1 : 0;
    sender_ = batch.sender.token;
    peer_ = peer;
    news_ = true;
    return next;
}

void ReceiveWindow::make_safe() {
    news_ |= ack_.safe != ack_.expected;
    ack_.safe = ack_.expected;
}

void ReceiveWindow::answer(Listener& listener, Clock::time_point now) {
    constexpr std::chrono::milliseconds period{500};
    if (!connected() || (!news_ && now - last_seen_ < period)) return;
    if (!listener.send(peer_, ack_)) peer_.clear();
    last_seen_ = now;
    news_ = false;
}

}  // namespace tidemark::link
