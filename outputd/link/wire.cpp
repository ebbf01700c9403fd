#include "outputd/link/wire.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/random_bytes.h"

namespace tidemark::link {
namespace {

constexpr std::array<char, 4> magic{'T', 'D', 'M', 'K'};
constexpr std::uint8_t kinds_of_version_1 = 7;

template <std::size_t index = 0>
Message decode_kind(std::size_t kind, Decoder& decoder) {
    if constexpr (index == std::variant_size_v<Message>) {
        throw Malformed("a message is of an unknown kind");
    } else {
        if (kind == index) return decoder.next<std::variant_alternative_t<index, Message>>();
        return decode_kind<index + 1>(kind, decoder);
    }
}

}  // namespace

Token random_token() { return random_bytes<Token>(); }

void check_run_name(std::string_view name) {
    const auto forbidden = [](unsigned char c) { return c == '/' || c < ' ' || c == 0x7f; };
    if (name.empty() || name.size() > max_name_size || name.front() == '.' || std::ranges::any_of(name, forbidden)) {
        throw std::invalid_argument(
            fmt::format("a run's name has 1 to {} bytes, no slash, no control character and no dot in front, "
                        "unlike '{}'",
                        max_name_size, name.substr(0, max_name_size)));
    }
}

std::string encode(const Message& message) {
    const auto kind = static_cast<std::uint8_t>(message.index());
    const auto* batch = std::get_if<Batch>(&message);
    const std::uint16_t version = batch != nullptr ? batch->sender.version : kind < kinds_of_version_1 ? 1 : 2;
    std::string bytes;
    bytes.reserve(batch != nullptr ? batch->entries.size() + 2 * max_name_size : 0);
    Encoder encoder(bytes);
    std::visit([&](const auto& body) { encoder(magic, version, kind, body); }, message);
    if (batch != nullptr && version > 1) std::apply(encoder, Batch::fields_of_version_2(*batch));
    return bytes;
}

Message decode(std::string_view bytes) {
    Decoder decoder(bytes);
    if (decoder.next<std::array<char, 4>>() != magic) throw Malformed("a message is not one of Tidemark's");
    const auto version = decoder.next<std::uint16_t>();
    const auto kind = decoder.next<std::uint8_t>();
    // A refusal is the same in every version, so that it can say which one is spoken.
    if ((version == 0 || version > wire_version) && kind != 0) {
        throw Malformed(
            fmt::format("a message is of version {}, and only 1 to {} are understood", version, wire_version));
    }
    Message message = decode_kind(kind, decoder);
    if (auto* batch = std::get_if<Batch>(&message)) {
        Sender& sender = batch->sender;
        if ((sender.version = version) > 1) std::apply(decoder, Batch::fields_of_version_2(*batch));
        if (sender.source >= sender.sources || sender.sources > max_sources || sender.token == Token{}) {
            throw Malformed("a message comes from an impossible kernel");
        }
    }
    if (!decoder.empty()) throw Malformed("a message has bytes past its end");
    return message;
}

}  // namespace tidemark::link
