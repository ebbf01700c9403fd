// Streams of plain values between ranks, of any length. They travel in pieces, so no rank holds a second copy.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <type_traits>

#include "kernel/network/network.h"

namespace tidemark::kernel {

// In place of a rank: from rank 0 to all others.
inline constexpr std::nullopt_t everyone = std::nullopt;

// Sends its last piece when it ends.
class Packer {
public:
    Packer(Network& network, std::optional<unsigned> to) : network_(network), to_(to) {}
    ~Packer() { flush(); }
    Packer(const Packer&) = delete;
    Packer& operator=(const Packer&) = delete;

    void put_bytes(std::span<const std::byte> bytes);
    template <class T>
    requires std::is_trivially_copyable_v<T>
    void put(const T& value) { put_bytes(std::as_bytes(std::span(&value, 1))); }
    void put_text(std::string_view text) {
        put(text.size());
        put_bytes(std::as_bytes(std::span(text)));
    }

private:
    void flush();

    Network& network_;
    std::optional<unsigned> to_;
    Network::Bytes piece_;
};

// Reads exactly what one Packer was given.
class Unpacker {
public:
    Unpacker(Network& network, std::optional<unsigned> from) : network_(network), from_(from) {}

    void get_bytes(std::span<std::byte> bytes);
    template <class T>
    requires std::is_trivially_copyable_v<T> T get() {
        T value;
        get_bytes(std::as_writable_bytes(std::span(&value, 1)));
        return value;
    }
    std::string get_text() {
        std::string text(get<std::size_t>(), '\0');
        get_bytes(std::as_writable_bytes(std::span(text)));
        return text;
    }

private:
    Network& network_;
    std::optional<unsigned> from_;
    Network::Bytes piece_;
    std::span<const std::byte> unread_;
};

}  // namespace tidemark::kernel
