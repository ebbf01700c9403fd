// A client's questions to a collector. Each is asked again until it is answered, so a restart goes unnoticed.
#pragma once

#include "outputd/link/connection.h"

namespace tidemark::tools {

// How the user names a collector.
struct Contact {
    std::string endpoint;
    std::string key;            // the file of the client's secret key
    std::string collector_key;  // the file of the collector's public key
};

class Inquiry {
public:
    // A patient inquiry says once that the collector is away, and waits. Any other gives up after some seconds.
    Inquiry(const Contact& contact, bool patient);

    link::Piece ask(link::Read request) { return exchange<link::Piece>(std::move(request)); }
    link::Listing ask(link::List request) { return exchange<link::Listing>(std::move(request)); }
    link::Found ask(link::Find request) { return exchange<link::Found>(std::move(request)); }
    link::Removed ask(link::Remove request) { return exchange<link::Removed>(std::move(request)); }

private:
    template <class Answer, class Request>
    Answer exchange(Request request);

    std::string endpoint_;
    link::Connection connection_;
    bool patient_;
    std::uint64_t requests_ = 0;
};

extern template link::Piece Inquiry::exchange(link::Read);
extern template link::Listing Inquiry::exchange(link::List);
extern template link::Found Inquiry::exchange(link::Find);
extern template link::Removed Inquiry::exchange(link::Remove);

}  // namespace tidemark::tools
