#include "outputd/link/receiver.h"

#include "outputd/link/endpoint.h"

namespace tidemark::link {

using namespace std::chrono_literals;

Receiver::Receiver(outputd::Merge& merge, const std::string& host)
    : merge_(merge), listener_(host + ":*", ServerKeys{own_secret_, {public_key_of(peers_secret_)}, {}}) {
    const std::string& bound = listener_.endpoint();
    Invitation invitation{{bound}, {peers_secret_, public_key_of(own_secret_)}};
    if (host == "*") {
        invitation.endpoints = own_addresses();
        for (std::string& address : invitation.endpoints) {
            address.insert(0, "tcp://").append(bound, bound.rfind(':'));
        }
    }
    invitation_ = encoded(invitation);
}

void Receiver::take(const Peer& peer, const Message& message) {
    const auto* batch = std::get_if<Batch>(&message);
    if (batch == nullptr || batch->sender.sources != merge_.sources()) throw Refused("it serves another run");
    if (!failure_.empty()) throw Refused(failure_);
    const std::size_t source = batch->sender.source;
    ReceiveWindow& window = windows_[source];
    if (!window.take(peer, *batch) || endings_.contains(source)) return;
    if (const auto ending = feed(batch->entries, merge_, source).ending) endings_.emplace(source, *ending);
}

void Receiver::service() {
    listener_.receive([this](const Peer& peer, const Message& message) { take(peer, message); });
    const auto now = Clock::now();
    for (const auto& [source, window] : windows_) {
        if (window.connected() || now - window.last_seen() < patience_ || endings_.contains(source)) continue;
        endings_.emplace(source, Ending{1, "lost the daemon of kernel " + std::to_string(source)});
        merge_.abandon(source);
    }
    merge_.drain();
    for (auto& [source, window] : windows_) {
        if (merge_.wants(source) || window.ending()) window.make_safe();
        window.answer(listener_, now);
    }
}

std::chrono::milliseconds Receiver::longest_sleep() { return listener_.has_input() ? 0ms : 250ms; }

}  // namespace tidemark::link
