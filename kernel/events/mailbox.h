// One worker's messages and anti-messages to and from the others.
#pragma once

#include <deque>
#include <vector>

#include "kernel/core/step.h"
#include "kernel/events/channel.h"

namespace tidemark::kernel {

// A channel for each ordered pair of workers.
class Channels {
public:
    explicit Channels(std::size_t workers) : workers_(workers) {
        constexpr std::size_t bytes_per_worker = std::size_t{32} << 10;
        constexpr std::size_t smallest = 2048;
        const std::size_t capacity = std::max(std::bit_floor(2 * bytes_per_worker / workers), smallest);
        for (std::size_t i = 0; i < workers * (workers - 1); ++i) channels_.emplace_back(capacity);
    }

    std::size_t workers() const { return workers_; }
    Channel* between(std::size_t from, std::size_t to) {
        return from == to ? nullptr : &channels_[from * (workers_ - 1) + to - (to > from ? 1 : 0)];
    }

private:
    std::size_t workers_;
    std::deque<Channel> channels_;
};

// Events travel by value, so no thread touches another's memory. The sender gives each a ticket, the receiver files
// its copy under that ticket, and an anti-message is the ticket alone. That tells a cancelled event from a twin with
// the same key. A ticket is reused once its event is retracted or confirmed, which is safe because channels keep order.
class Mailbox {
public:
    Mailbox(Channels& channels, std::size_t self) : peers_(channels.workers()) {
        for (std::size_t peer = 0; peer < peers_.size(); ++peer) {
            peers_[peer].out = channels.between(self, peer);
            peers_[peer].in = channels.between(peer, self);
        }
    }

    Receipt send(std::uint32_t worker, const Key& key, const Content& content) {
        Peer& peer = peers_[worker];
        const Receipt receipt{worker, peer.take_ticket()};
        copy_payload(write(peer, key, content, receipt.ticket, false) + 1, content);
        return receipt;
    }
    void retract(Receipt receipt, const Key& cause) {
        write(peers_[receipt.destination], cause, {}, receipt.ticket, true);
        confirm(receipt);
    }
    void confirm(Receipt receipt) { peers_[receipt.destination].free_tickets.push_back(receipt.ticket); }

    // Publishes all that was sent. Doing this once for many messages is what makes them cheap.
    void flush() {
        for (Peer& peer : peers_) {
            if (std::exchange(peer.unpublished, false)) peer.out->publish();
        }
    }

    // `accept` makes an Event from a key and content. `cancel` is given an Event that `accept` returned.
    template <class Accept, class Cancel>
    void receive(Accept&& accept, Cancel&& cancel) {
        for (Peer& peer : peers_) {
            if (peer.in == nullptr) continue;
            peer.in->drain([&](std::span<const std::byte> frame) {
                const auto& message = *reinterpret_cast<const Message*>(frame.data());
                if (message.anti) return cancel(peer.received[message.ticket]);
                if (message.ticket >= peer.received.size()) peer.received.resize(message.ticket + 1);
                peer.received[message.ticket] = accept(message.key, Content{message.type, message.size, &message + 1});
            });
        }
    }

    // The lowest key sent since the last call.
    Key take_earliest_sent() { return std::exchange(earliest_sent_, Key::never()); }

private:
    struct Message {
        Key key;
        std::uint32_t type;
        std::uint32_t size;
        std::uint32_t ticket;
        bool anti;
    };

    struct Peer {
        Channel* out = nullptr;
        Channel* in = nullptr;
        bool unpublished = false;
        std::uint32_t tickets = 0;
        std::vector<std::uint32_t> free_tickets;
        std::vector<Event*> received;  // by the peer's tickets

        std::uint32_t take_ticket() {
            if (free_tickets.empty()) return tickets++;
            const std::uint32_t ticket = free_tickets.back();
            free_tickets.pop_back();
            return ticket;
        }
    };

    Message* write(Peer& peer, const Key& key, const Content& content, std::uint32_t ticket, bool anti) {
        if (key < earliest_sent_) earliest_sent_ = key.copy();
        peer.unpublished = true;
        return new (peer.out->reserve(sizeof(Message) + content.size))
            Message{key.copy(), content.type, content.size, ticket, anti};
    }

    std::vector<Peer> peers_;
    Key earliest_sent_ = Key::never();
};

}  // namespace tidemark::kernel
