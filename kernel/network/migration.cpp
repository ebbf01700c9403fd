#include "kernel/network/migration.h"

namespace tidemark::kernel {
namespace {

struct EventHeader {
    Key key = Key::never();
    std::uint32_t type = 0;
    std::uint32_t size = 0;
};

// Aligned for a checkpoint. One for the thread, because there may be millions of LPs.
std::span<std::byte> scratch(std::size_t size) {
    thread_local std::vector<std::byte> bytes;
    if (bytes.size() < size) bytes.resize(size);
    return {bytes.data(), size};
}

}  // namespace

void pack_lp(Packer& out, const Lp& lp) {
    lp.state.heap.for_each_header([&](std::span<std::byte> header) {
        out.put(header);
        out.put_bytes(header);
    });
    out.put(std::span<std::byte>{});
    const std::span<std::byte> checkpoint = scratch(lp.state.checkpoint_size());
    lp.state.save(checkpoint.data());
    out.put(checkpoint.size());
    out.put_bytes(checkpoint);
    out.put(lp.can_end);
}

void unpack_lp(Unpacker& in, Lp& lp) {
    using Header = std::span<std::byte>;
    for (auto header = in.get<Header>(); !header.empty(); header = in.get<Header>()) in.get_bytes(header);
    const std::span<std::byte> checkpoint = scratch(in.get<std::size_t>());
    in.get_bytes(checkpoint);
    lp.state = {};
    lp.state.restore(checkpoint.data());
    lp.can_end = in.get<bool>();
}

void pack_events(Packer& out, PendingSet& pending) {
    for (Event* event = pending.peek(); event != nullptr; event = pending.peek()) {
        pending.pop();
        out.put(EventHeader{event->key, event->type, event->size});
        out.put_bytes({static_cast<const std::byte*>(event->payload()), event->size});
        pending.release(event);
    }
    pending.clear();
}

void end_events(Packer& out) { out.put(EventHeader{}); }

void unpack_events(Unpacker& in, const std::function<void(const Key&, const Content&)>& accept) {
    for (auto event = in.get<EventHeader>(); event.key != Key::never(); event = in.get<EventHeader>()) {
        const std::span<std::byte> payload = scratch(event.size);
        in.get_bytes(payload);
        accept(event.key, {event.type, event.size, payload.data()});
    }
}

}  // namespace tidemark::kernel
