// Parses the network addresses that users write, and lists this machine's own.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tidemark::link {

// Takes tcp://HOST:PORT, HOST:PORT or ipc://PATH, and gives ZeroMQ's form. Only a listener may have * as its host or
// port. Throws std::invalid_argument.
std::string parse_endpoint(std::string_view text, bool listening = false);

// Whether only this machine can reach a parsed endpoint.
bool is_loopback(std::string_view endpoint);

// The IPv4 addresses by which other machines may reach this one, or loopback if it has none.
std::vector<std::string> own_addresses();

}  // namespace tidemark::link
