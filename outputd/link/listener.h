// A server's end of its links: admits peers by their keys, and gives out their well-formed messages. Never blocks.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "outputd/link/keys.h"
#include "outputd/link/wire.h"

namespace tidemark::link {

// Names one connection.
using Peer = std::string;

// What a handler throws to turn a message down. The peer is told why.
struct Refused : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Listener {
public:
    // Sees a Batch or a Remove only from a writer, and all else only from a reader. May throw Refused or Malformed.
    using Handler = std::function<void(const Peer&, const Message&)>;

    // Without keys, the endpoint must be loopback, and every peer may read and write. Throws if it is in use.
    Listener(std::string_view endpoint, std::optional<ServerKeys> keys);
    ~Listener();

    // With the port that the system chose, if that was left to it.
    const std::string& endpoint() const;

    // Answers handshakes, and handles the messages that wait, or as many as one time slice allows.
    void receive(const Handler& handle);
    // False if the connection has closed. A message for a peer that does not read is dropped. Any thread may call it.
    bool send(const Peer& peer, const Message& message);

    // Poll it for input, but only if `has_input` was the last call and said no.
    int descriptor() const;
    bool has_input();

private:
    struct Impl;

    void authenticate();

    std::unique_ptr<Impl> impl_;
};

}  // namespace tidemark::link
