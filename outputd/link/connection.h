// A client's end of a link. It connects and reconnects by itself, never blocks, and may lose messages in doing so.
#pragma once

#include <memory>
#include <optional>

#include "outputd/link/keys.h"
#include "outputd/link/wire.h"

namespace tidemark::link {

class Connection {
public:
    // The endpoints are addresses of one server. All are tried, and the first that answers is kept.
    Connection(const std::vector<std::string>& endpoints, const std::optional<ClientKeys>& keys);
    ~Connection();

    // False if there is no connection, or no room.
    bool send(const Message& message);
    // A failed handshake and a malformed answer come as a Refusal.
    std::optional<Message> receive();

    // Poll it for input, but only if `has_input` was the last call and said no.
    int descriptor() const;
    bool has_input();
    void wait(std::chrono::milliseconds longest);

    // As of the last `receive`.
    bool connected() const;
    // The one that was kept.
    const std::string& endpoint() const;
    // What to tell the user when there is no answer.
    std::string silence() const;

private:
    struct Candidate;
    struct Impl;

    std::optional<Refusal> watch(Candidate& candidate);
    void keep_only(const Candidate& candidate);

    std::unique_ptr<Impl> impl_;
};

}  // namespace tidemark::link
