#include "kernel/lp/snapshot.h"

#include "common/ring.h"

namespace tidemark::kernel {

// A piece that is too small is passed over. Each new one is half as large as all before it, so few are.
std::byte* Snapshot::append(std::size_t size) {
    constexpr std::size_t least_piece = std::size_t{128} << 10;
    size = round_up(size, alignof(Event));
    while (used_.empty() || size > pieces_[used_.size() - 1].size() - used_.back()) {
        if (used_.size() == pieces_.size()) {
            std::size_t all = 0;
            for (const Pages& piece : pieces_) all += piece.size();
            pieces_.emplace_back(std::max({size, least_piece, all / 2}));
        }
        used_.push_back(0);
    }
    return pieces_[used_.size() - 1].data() + std::exchange(used_.back(), used_.back() + size);
}

void Snapshot::take(const World& world, std::span<const LpId> lps, const PendingSet& pending) {
    constexpr std::size_t ahead = 8;
    used_.clear();
    for (std::size_t at = 0; at < lps.size(); ++at) {
        if (at + ahead < lps.size()) world[lps[at + ahead]].state.heap.prefetch_for_image();
        const Lp& lp = world[lps[at]];
        const std::size_t size = lp.state.checkpoint_size();
        std::byte* const room = append(sizeof(Header) + size);
        new (room) Header{size, lp.can_end};
        lp.state.save(room + sizeof(Header));
    }
    pending.for_each([&](const Event& event) {
        copy_payload(new (append(sizeof event + event.size)) Event(event) + 1, event.content());
    });
}

void Snapshot::restore(const World& world, std::span<const LpId> lps, PendingSet& pending) const {
    pending.clear();
    const auto restore_next = [&](const std::byte* bytes) {
        if (lps.empty()) {
            const auto& event = *reinterpret_cast<const Event*>(bytes);
            pending.add(event.key, event.content());
            return sizeof event + event.size;
        }
        const auto& header = *reinterpret_cast<const Header*>(bytes);
        Lp& lp = world[std::exchange(lps, lps.subspan(1)).front()];
        lp.can_end = header.can_end;
        lp.state.restore(bytes + sizeof header);
        return sizeof header + header.checkpoint_size;
    };
    for (std::size_t piece = 0; piece < used_.size(); ++piece) {
        for (std::size_t at = 0; at < used_[piece];)
            at += round_up(restore_next(pieces_[piece].data() + at), alignof(Event));
    }
}

}  // namespace tidemark::kernel
