// One worker's messages and anti-messages to and from the others.
#pragma once

#include <deque>
#include <vector>

#include "kernel/events/event.h"
#include "kernel/network/channel.h"
#include "kernel/partition/binding.h"

namespace tidemark::kernel {

// How a scheduler names an event that it sent away, so that it can cancel it.
struct Receipt {
    std::uint32_t destination;
    std::uint32_t ticket;
};

// A channel for each ordered pair of ends: the workers of a rank and then, if there are other ranks, the Relay.
class Channels {
public:
    explicit Channels(std::size_t ends) : ends_(ends) {
        constexpr std::size_t bytes_per_end = std::size_t{32} << 10;
        constexpr std::size_t smallest = 2048;
        const std::size_t capacity = std::max(std::bit_floor(2 * bytes_per_end / ends), smallest);
        for (std::size_t i = 0; i < ends * (ends - 1); ++i) channels_.emplace_back(capacity);
    }

    std::size_t ends() const { return ends_; }
    Channel* between(std::size_t from, std::size_t to) {
        return from == to ? nullptr : &channels_[from * (ends_ - 1) + to - (to > from ? 1 : 0)];
    }

private:
    std::size_t ends_;
    std::deque<Channel> channels_;
};

// A frame of a channel. The payload follows it.
struct alignas(8) Message {
    static constexpr std::uint32_t anti = ~0U;    // in place of a size
    static constexpr std::uint32_t notice = ~0U;  // in place of a ticket

    Key key;
    std::uint32_t type;
    std::uint32_t size;
    std::uint32_t ticket;
    std::uint16_t from;
    std::uint16_t to;

    static const Message& in(std::span<const std::byte> frame) {
        return *reinterpret_cast<const Message*>(frame.data());
    }
};

// Events travel by value, so no thread touches another's memory. The sender gives each a ticket, the receiver files
// its copy under that ticket, and an anti-message is the ticket alone. That tells a cancelled event from a twin with
// the same key. A ticket is reused once its event is retracted or confirmed, which is safe because channels keep order.
class Mailbox {
public:
    // This is worker `index` of those in `rank`. There are `workers` in all ranks.
    Mailbox(Channels& channels, Binding::Block rank, std::uint32_t index, std::uint32_t workers)
        : self_(static_cast<std::uint16_t>(rank.first + index)), ends_(channels.ends()), peers_(workers) {
        for (std::size_t end = 0; end < ends_.size(); ++end)
            ends_[end] = {channels.between(index, end), channels.between(end, index)};
        for (std::uint32_t worker = 0; worker < workers; ++worker)
            peers_[worker].end = rank.contains(worker) ? &ends_[worker - rank.first] : &ends_.back();
    }

    Receipt send(std::uint32_t worker, const Key& key, const Content& content) {
        const Receipt receipt{worker, peers_[worker].take_ticket()};
        copy_payload(write(receipt, key, content) + 1, content);
        return receipt;
    }
    // For a scheduler that never cancels, and so needs no tickets.
    void send_final(std::uint32_t worker, const Key& key, const Content& content) {
        copy_payload(write({worker, 0}, key, content) + 1, content);
    }
    // For what is no event. It counts for GVT as one with this key does.
    void send_notice(std::uint32_t worker, const Key& key, const Content& content) {
        copy_payload(write({worker, Message::notice}, key, content) + 1, content);
    }
    void retract(Receipt receipt, const Key& cause) {
        write(receipt, cause, {})->size = Message::anti;
        confirm(receipt);
    }
    void confirm(Receipt receipt) { peers_[receipt.destination].free_tickets.push_back(receipt.ticket); }

    // Publishes all that was sent. Doing this once for many messages is what makes them cheap.
    void flush() {
        for (End& end : ends_) {
            if (std::exchange(end.unpublished, false)) end.out->publish();
        }
    }

    // `accept` makes an Event from a key and content. `cancel` is given an Event that `accept` returned.
    template <class Accept, class Cancel, class Hear = void (*)(const Key&, const Content&)>
    void receive(Accept&& accept, Cancel&& cancel, Hear&& hear_notice = nullptr) {
        for (End& end : ends_) {
            if (end.in == nullptr) continue;
            end.in->drain([&](std::span<const std::byte> frame) {
                const Message& message = Message::in(frame);
                std::vector<Event*>& received = peers_[message.from].received;
                if (message.size == Message::anti) return cancel(received[message.ticket]);
                const Content content{message.type, message.size, &message + 1};
                if (message.ticket >= received.size()) [[unlikely]] {
                    if (message.ticket == Message::notice) return hear_notice(message.key, content);
                    received.resize(message.ticket + 1);
                }
                received[message.ticket] = accept(message.key, content);
            });
        }
    }

    // The lowest key sent since the last call.
    Key take_earliest_sent() { return std::exchange(earliest_sent_, Key::never()); }

private:
    struct End {
        Channel* out = nullptr;
        Channel* in = nullptr;
        bool unpublished = false;
    };

    struct Peer {
        End* end = nullptr;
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

    Message* write(Receipt receipt, const Key& key, const Content& content) {
        if (key < earliest_sent_) earliest_sent_ = key.copy();
        End& end = *peers_[receipt.destination].end;
        end.unpublished = true;
        const auto to = static_cast<std::uint16_t>(receipt.destination);
        return new (end.out->reserve(sizeof(Message) + content.size))
            Message{key.copy(), content.type, content.size, receipt.ticket, self_, to};
    }

    std::uint16_t self_;
    std::vector<End> ends_;
    std::vector<Peer> peers_;
    Key earliest_sent_ = Key::never();
};

}  // namespace tidemark::kernel
