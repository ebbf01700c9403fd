#include "shm/control.h"

#include <fcntl.h>
#include <sys/socket.h>

#include <array>

#include "common/above_stdio.h"

namespace tidemark::shm {
namespace {

struct Wire {
    Envelope envelope;
    std::uint64_t size;
};

// A message header for some bytes, with room for one descriptor.
struct Packet {
    Packet(void* bytes, std::size_t size) : data{bytes, size} {
        header.msg_iov = &data;
        header.msg_iovlen = 1;
    }
    void make_room_for_descriptor() {
        header.msg_control = ancillary.data();
        header.msg_controllen = ancillary.size();
    }

    iovec data;
    msghdr header{};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> ancillary{};
};

bool send_all(int socket, Bytes bytes, int descriptor) {
    while (!bytes.empty()) {
        Packet packet(const_cast<std::byte*>(bytes.data()), bytes.size());
        if (descriptor >= 0) {
            packet.make_room_for_descriptor();
            cmsghdr* rights = CMSG_FIRSTHDR(&packet.header);
            *rights = {.cmsg_len = CMSG_LEN(sizeof descriptor), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
            std::memcpy(CMSG_DATA(rights), &descriptor, sizeof descriptor);
        }
        const ssize_t sent = sendmsg(socket, &packet.header, MSG_NOSIGNAL);
        if (sent < 0 && errno == EINTR) continue;
        if (sent < 0 && (errno == EPIPE || errno == ECONNRESET)) return false;
        if (sent < 0) throw_errno("cannot write to the control socket");
        bytes = bytes.subspan(static_cast<std::size_t>(sent));
        descriptor = -1;
    }
    return true;
}

bool receive_all(int socket, std::span<std::byte> bytes, Descriptor& descriptor) {
    while (!bytes.empty()) {
        Packet packet(bytes.data(), bytes.size());
        packet.make_room_for_descriptor();
        const ssize_t received = recvmsg(socket, &packet.header, MSG_CMSG_CLOEXEC);
        if (received < 0 && errno == EINTR) continue;
        if (received == 0 || (received < 0 && errno == ECONNRESET)) return false;
        if (received < 0) throw_errno("cannot read from the control socket");
        if ((packet.header.msg_flags & MSG_CTRUNC) != 0) throw_errno("cannot take over an open file", EMFILE);
        if (const cmsghdr* rights = CMSG_FIRSTHDR(&packet.header); rights != nullptr) {
            int number = -1;
            std::memcpy(&number, CMSG_DATA(rights), sizeof number);
            descriptor = Descriptor(number);
        }
        bytes = bytes.subspan(static_cast<std::size_t>(received));
    }
    return true;
}

}  // namespace

std::pair<Descriptor, Descriptor> Control::make_sockets() {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) throw_errno("cannot create a socket");
    return {above_stdio(Descriptor(ends[0])), above_stdio(Descriptor(ends[1]))};
}

bool Control::send(const Envelope& envelope, int descriptor, Bytes bytes) const {
    const Wire wire{envelope, bytes.size()};
    if (bytes.empty()) return send_all(socket_.get(), bytes_of(wire), descriptor);
    // In one piece, so that a short message is whole even if another thread sends too.
    const std::string whole = std::string(text_of(bytes_of(wire))).append(text_of(bytes));
    return send_all(socket_.get(), bytes_in(whole), descriptor);
}

void Control::refuse(int error, std::string_view cause) const {
    send({Signal::refused, {}, static_cast<std::uint64_t>(error)}, -1, bytes_in(cause));
}

std::optional<Message> Control::receive() const {
    Wire wire{};
    Message message{};
    if (!receive_all(socket_.get(), std::as_writable_bytes(std::span(&wire, 1)), message.descriptor)) return {};
    if (wire.size > max_message_size) throw std::runtime_error("a message on the control socket is damaged");
    message.envelope = wire.envelope;
    message.bytes.resize(wire.size);
    if (!receive_all(socket_.get(), message.bytes, message.descriptor)) return {};
    return message;
}

bool Control::ready(std::chrono::microseconds wait) const {
    pollfd watched{socket_.get(), POLLIN, 0};
    return await({&watched, 1}, wait);
}

bool Control::hangs_up(std::chrono::microseconds wait) const {
    pollfd watched{socket_.get(), POLLRDHUP, 0};
    return await({&watched, 1}, wait);
}

bool await(std::span<pollfd> watched, std::chrono::microseconds wait) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(wait);
    const timespec timeout{seconds.count(), std::chrono::nanoseconds(wait - seconds).count()};
    return ppoll(watched.data(), watched.size(), &timeout, nullptr) > 0;
}

void Control::hang_up() const { shutdown(socket_.get(), SHUT_RDWR); }

}  // namespace tidemark::shm
