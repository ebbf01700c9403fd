#include "kernel/network/relay.h"

#include "kernel/base/backoff.h"

namespace tidemark::kernel {

Relay::Relay(Network& network, const Binding& binding, Channels& channels, GvtReduction& reduction,
             ActionQueue& actions)
    : network_(network),
      binding_(binding),
      channels_(channels),
      reduction_(reduction),
      actions_(actions),
      rank_(network.rank()),
      workers_(binding.workers_of(rank_)),
      batches_(binding.ranks()) {
    for (Summaries& summaries : summaries_) summaries.by_rank.resize(binding.ranks());
}

void Relay::forward(const Action& action) {
    const ActionHead head{action.key, action.function, action.number};
    std::vector<std::byte> frame(sizeof head + action.data.size());
    std::memcpy(frame.data(), &head, sizeof head);
    std::ranges::copy(action.data, frame.data() + sizeof head);
    append(0, Kind::action, frame);
}

void Relay::pump() {
    const std::optional<RoundSum> local = summarised_ ? std::nullopt : reduction_.sum(round_);
    take_from_workers();
    if (local) {
        const Summary summary{round_, rank_, *local};
        append_to_all(Kind::summary, std::as_bytes(std::span(&summary, 1)));
        note(summary);
        summarised_ = true;
    }
    post_batches();
    take_from_ranks();

    Summaries& summaries = summaries_[round_ % 2];
    if (summaries.arrived != binding_.ranks()) return;
    RoundSum all;
    for (const RoundSum& round : summaries.by_rank) all.add(round);
    reduction_.announce(round_++, all.decision());
    summaries.arrived = 0;
    summarised_ = false;
}

void Relay::come_to_rest() {
    take_from_workers();
    append_to_all(Kind::rest, {});
    post_batches();
    for (Backoff backoff; resting_ != binding_.ranks() - 1 || !network_.all_delivered(); backoff.wait())
        take_from_ranks();
    resting_ = 0;
}

void Relay::append(std::uint32_t rank, Kind kind, std::span<const std::byte> bytes) {
    constexpr std::size_t full = std::size_t{1} << 20;
    Network::Bytes& batch = batches_[rank];
    const std::size_t at = batch.size();
    batch.resize(at + sizeof(Header) + round_up(bytes.size(), sizeof(Header)));
    new (&batch[at]) Header{kind, static_cast<std::uint32_t>(bytes.size())};
    std::ranges::copy(bytes, batch.data() + at + sizeof(Header));
    if (batch.size() >= full) network_.post(rank, batch);
}

void Relay::append_to_all(Kind kind, std::span<const std::byte> bytes) {
    for (std::uint32_t rank = 0; rank < binding_.ranks(); ++rank) {
        if (rank != rank_) append(rank, kind, bytes);
    }
}

void Relay::take_from_workers() {
    for (std::uint32_t worker = 0; worker < workers_.count; ++worker) {
        channels_.between(worker, workers_.count)->drain([this](std::span<const std::byte> frame) {
            append(binding_.rank_of(Message::in(frame).to), Kind::message, frame);
        });
    }
}

void Relay::post_batches() {
    for (std::uint32_t rank = 0; rank < binding_.ranks(); ++rank) {
        if (!batches_[rank].empty()) network_.post(rank, batches_[rank]);
    }
}

void Relay::take_from_ranks() {
    bool any = false;
    for (; network_.poll(received_); any = true) {
        for (std::span<const std::byte> rest = received_; !rest.empty();) {
            const Header header = *reinterpret_cast<const Header*>(rest.data());
            const auto frame = rest.subspan(sizeof header, header.size);
            rest = rest.subspan(sizeof header + round_up(header.size, sizeof header));
            if (header.kind == Kind::rest) ++resting_;
            if (header.kind == Kind::summary) note(*reinterpret_cast<const Summary*>(frame.data()));
            if (header.kind == Kind::action) {
                const auto& head = *reinterpret_cast<const ActionHead*>(frame.data());
                Action::Held action = Action::make(head.key, head.function, frame.subspan(sizeof head));
                action->number = head.number;
                actions_.receive(std::move(action));
            }
            if (header.kind != Kind::message) continue;
            Channel* channel = channels_.between(workers_.count, Message::in(frame).to - workers_.first);
            std::ranges::copy(frame, channel->reserve(frame.size()));
        }
    }
    for (std::uint32_t worker = 0; any && worker < workers_.count; ++worker)
        channels_.between(workers_.count, worker)->publish();
}

void Relay::note(const Summary& summary) {
    Summaries& summaries = summaries_[summary.number % 2];
    summaries.by_rank[summary.rank] = summary.round;
    ++summaries.arrived;
}

}  // namespace tidemark::kernel
