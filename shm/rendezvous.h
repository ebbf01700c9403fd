// The Unix sockets at which kernels find their node's daemon. An abstract name vanishes with its last holder.
#pragma once

#include <sys/socket.h>

#include <string>
#include <string_view>

#include "common/descriptor.h"

namespace tidemark::shm {

// Equal in processes that see the same abstract sockets: those of one boot and one network namespace.
std::string this_node();

// The abstract name at which this user's kernels meet for `purpose`.
std::string rendezvous_address(std::string_view purpose);

// An address that begins with '@' is abstract, and any other is a path. Both return nothing if the address is not in
// the state that they need: listened at, or free.
Descriptor connect_to(const std::string& address);
Descriptor listen_at(const std::string& address);

// Nothing if the client has given up meanwhile.
Descriptor accept_from(const Descriptor& listener);
bool is_listener(int socket);
// Of a listener at an abstract address.
std::string address_of(const Descriptor& listener);

// Who made the other end.
ucred peer_of(int socket);

}  // namespace tidemark::shm
