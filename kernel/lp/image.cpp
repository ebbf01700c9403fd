#include "kernel/lp/image.h"

namespace tidemark::kernel {

void write_events(Packer& out, std::span<const Event* const> events) {
    out(events.size());
    for (const Event* event : events)
        out(event->key, event->type, std::string_view(static_cast<const char*>(event->payload()), event->size));
}

void read_events(Unpacker& in, const std::function<void(const Key&, const Content&)>& accept) {
    for (auto left = in.next<std::size_t>(); left != 0; --left) {
        const auto key = in.next<Key>();
        const auto type = in.next<std::uint32_t>();
        const auto payload = in.next<std::string_view>();
        accept(key, {type, static_cast<std::uint32_t>(payload.size()), payload.data()});
    }
}

}  // namespace tidemark::kernel
