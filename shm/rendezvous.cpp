#include "shm/rendezvous.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <array>
#include <climits>
#include <cstdint>

#include "common/above_stdio.h"
#include "shm/control.h"

namespace tidemark::shm {
namespace {

struct Address {
    explicit Address(const std::string& text) {
        if (text.size() >= sizeof name.sun_path) throw_errno("cannot use the socket " + text, ENAMETOOLONG);
        text.copy(name.sun_path, text.size());
        if (text.starts_with('@')) name.sun_path[0] = '\0';
        size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + text.size());
    }
    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&name); }

    sockaddr_un name{AF_UNIX, {}};
    socklen_t size;
};

Descriptor make_socket() {
    Descriptor made = above_stdio(Descriptor(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)));
    if (!made) throw_errno("cannot create a socket");
    return made;
}

// FNV-1a. It must not change between builds, as std::hash may.
std::uint64_t hash_of(std::string_view text) {
    std::uint64_t hash = 0xCBF29CE484222325ULL;
    for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3ULL;
    return hash;
}

}  // namespace

std::string this_node() {
    constexpr std::size_t boot_id_size = 36;
    std::array<char, HOST_NAME_MAX + 1> boot{};
    const Descriptor file(open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC));
    if (!file || read(file.get(), boot.data(), boot_id_size) <= 0) gethostname(boot.data(), boot.size() - 1);
    struct stat network {};
    stat("/proc/self/ns/net", &network);
    return boot.data() + ('/' + std::to_string(network.st_ino));
}

std::string rendezvous_address(std::string_view purpose) {
    return "@tidemark/" + std::to_string(geteuid()) + '/' + std::to_string(hash_of(purpose));
}

Descriptor connect_to(const std::string& address) {
    const Address target(address);
    Descriptor connected = make_socket();
    while (connect(connected.get(), target.get(), target.size) != 0) {
        if (errno != EINTR) return {};
    }
    return connected;
}

Descriptor listen_at(const std::string& address) {
    const Address own(address);
    Descriptor listener = make_socket();
    if (bind(listener.get(), own.get(), own.size) == 0 && listen(listener.get(), SOMAXCONN) == 0) return listener;
    if (errno != EADDRINUSE) throw_errno("cannot listen at " + address);
    return {};
}

Descriptor accept_from(const Descriptor& listener) {
    Descriptor accepted(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
    if (!accepted && errno != ECONNABORTED && errno != EINTR && errno != EAGAIN) throw_errno("cannot accept a kernel");
    return accepted;
}

bool is_listener(int socket) {
    int listening = 0;
    socklen_t size = sizeof listening;
    return getsockopt(socket, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size) == 0 && listening != 0;
}

std::string address_of(const Descriptor& listener) {
    sockaddr_un name{};
    socklen_t size = sizeof name - 1;
    if (getsockname(listener.get(), reinterpret_cast<sockaddr*>(&name), &size) != 0)
        throw_errno("cannot name a socket");
    name.sun_path[0] = '@';
    return name.sun_path;
}

ucred peer_of(int socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) throw_errno("cannot identify a socket's peer");
    return peer;
}

}  // namespace tidemark::shm
