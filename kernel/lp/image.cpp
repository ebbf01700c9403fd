#include "kernel/lp/image.h"

namespace tidemark::kernel {

using SegmentHeader = std::span<std::byte>;

void write_image(Packer& out, const Lp& lp) {
    const std::size_t size = lp.state.checkpoint_size();
    out(lp.can_end, size);
    out.write_made(size, [&](std::byte* checkpoint) { lp.state.save(checkpoint); });
}

void read_image(Unpacker& in, Lp& lp) {
    in(lp.can_end);
    lp.state.restore(reinterpret_cast<const std::byte*>(in.take(in.next<std::size_t>()).data()));
}

void write_layout(Packer& out, const Lp& lp) {
    lp.state.heap.for_each_header([&](SegmentHeader header) {
        out(header);
        out.write(header.data(), header.size());
    });
    out(SegmentHeader{});
}

void read_layout(Unpacker& in, Lp& lp) {
    for (auto header = in.next<SegmentHeader>(); !header.empty(); in(header)) in.read(header.data(), header.size());
    lp.state = {};
}

void write_events(Packer& out, std::span<PendingSet* const> sets) {
    for (const PendingSet* set : sets) {
        set->for_each([&](const Event& event) {
            out(event.key, event.type, std::string_view(static_cast<const char*>(event.payload()), event.size));
        });
    }
    out(Key::never());
}

void read_events(Unpacker& in, const std::function<void(const Key&, const Content&)>& accept) {
    for (auto key = in.next<Key>(); key != Key::never(); in(key)) {
        const auto type = in.next<std::uint32_t>();
        const auto payload = in.next<std::string_view>();
        accept(key, {type, static_cast<std::uint32_t>(payload.size()), payload.data()});
    }
}

}  // namespace tidemark::kernel
