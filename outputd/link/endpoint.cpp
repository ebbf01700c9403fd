#include "outputd/link/endpoint.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>

#include "common/descriptor.h"

namespace tidemark::link {
namespace {

constexpr std::string_view tcp = "tcp://";
constexpr std::string_view ipc = "ipc://";

bool is_port(std::string_view text, bool listening) {
    std::uint16_t port = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
    if (error != std::errc{} || end != text.end()) return listening && text == "*";
    return listening || port != 0;
}

bool is_host(std::string_view text, bool listening) {
    const bool bracketed = text.starts_with('[') && text.ends_with(']');
    if (bracketed) text = text.substr(1, text.size() - 2);
    if (text == "*") return listening && !bracketed;
    return !text.empty() && std::ranges::all_of(text, [&](unsigned char c) {
        return std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_' || (bracketed && (c == ':' || c == '%'));
    });
}

}  // namespace

std::string parse_endpoint(std::string_view text, bool listening) {
    if (text.starts_with(ipc) && text.size() > ipc.size()) return std::string(text);
    const std::string_view address = text.substr(text.starts_with(tcp) ? tcp.size() : 0);
    const std::size_t colon = address.rfind(':');
    const std::string_view host = address.substr(0, colon);
    if (colon == std::string_view::npos || !is_host(host, listening) ||
        !is_port(address.substr(colon + 1), listening)) {
        throw std::invalid_argument("'" + std::string(text) + "' is not an endpoint such as tcp://HOST:PORT");
    }
    // ZeroMQ does not look a name up for a listener.
    return std::string(tcp).append(host == "localhost" ? "127.0.0.1" : host).append(address.substr(colon));
}

bool is_loopback(std::string_view endpoint) {
    if (endpoint.starts_with(ipc)) return true;
    const std::string host(endpoint.substr(tcp.size(), endpoint.rfind(':') - tcp.size()));
    in_addr address{};
    if (inet_pton(AF_INET, host.c_str(), &address) != 1) return host == "[::1]";
    return ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

std::vector<std::string> own_addresses() {
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0) throw_errno("cannot list this machine's addresses");
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> list(first, freeifaddrs);
    std::vector<std::string> addresses;
    for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
        if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != AF_INET) continue;
        if ((entry->ifa_flags & (IFF_UP | IFF_LOOPBACK)) != IFF_UP) continue;
        std::array<char, INET_ADDRSTRLEN> text{};
        inet_ntop(AF_INET, &reinterpret_cast<const sockaddr_in*>(entry->ifa_addr)->sin_addr, text.data(), text.size());
        addresses.emplace_back(text.data());
    }
    if (addresses.empty()) addresses.emplace_back("127.0.0.1");
    return addresses;
}

}  // namespace tidemark::link
