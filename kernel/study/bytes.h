// Values as bytes for another process of the same program, and writing bytes whole.
#pragma once

#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>

#include "kernel/base/packer.h"

namespace tidemark::kernel {

template <class... Values>
std::string to_bytes(const Values&... values) {
    std::string bytes;
    Packer{[&](Piece& piece) { bytes.append(reinterpret_cast<const char*>(piece.data()), piece.size()); }}(values...);
    return bytes;
}

template <class... Values>
void from_bytes(std::string_view bytes, Values&... values) {
    Unpacker{[&](Piece& piece) {
        if (bytes.empty()) throw std::runtime_error("the report of a replication is cut short");
        const auto rest = std::as_bytes(std::span(std::exchange(bytes, {})));
        piece.assign(rest.begin(), rest.end());
    }}(values...);
}

// False on an error, which errno names.
inline bool write_all(int descriptor, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t count = write(descriptor, bytes.data(), bytes.size());
        pollfd room{descriptor, POLLOUT, 0};
        if (count < 0 && errno != EINTR && (errno != EAGAIN || (poll(&room, 1, -1) < 0 && errno != EINTR)))
            return false;
        if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
    }
    return true;
}

}  // namespace tidemark::kernel
