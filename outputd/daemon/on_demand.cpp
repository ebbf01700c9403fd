// Loads ZeroMQ and libsystemd when they are first called. Most runs use neither, and loading them with the libraries
// that they need would double the time in which the daemon starts.
#include <zmq.h>

#include <cerrno>
#include <stdexcept>

#include "common/load_function.h"

namespace {

void* find(const char* library, const char* name) {
    const int callers_errno = errno;  // zmq_errno reads it.
    void* function = tidemark::load_function<std::runtime_error>(library, RTLD_LAZY, name, "cannot load a library");
    errno = callers_errno;
    return function;
}

}  // namespace

#define ON_DEMAND(library, Result, name, parameters, arguments)                           \
    Result name parameters {                                                              \
        static const auto real = reinterpret_cast<decltype(&name)>(find(library, #name)); \
        return real arguments;                                                            \
    }
#define ZEROMQ(...) ON_DEMAND("libzmq.so.5", __VA_ARGS__)
// A build without libsystemd has no header for these, and never calls them.
#define SYSTEMD(...) extern "C" ON_DEMAND("libsystemd.so.0", __VA_ARGS__)

// clang-format off
ZEROMQ(void*, zmq_ctx_new, (), ())
ZEROMQ(int, zmq_ctx_set, (void* context, int option, int value), (context, option, value))
ZEROMQ(int, zmq_ctx_term, (void* context), (context))
ZEROMQ(void*, zmq_socket, (void* context, int type), (context, type))
ZEROMQ(int, zmq_close, (void* socket), (socket))
ZEROMQ(int, zmq_bind, (void* socket, const char* address), (socket, address))
ZEROMQ(int, zmq_connect, (void* socket, const char* address), (socket, address))
ZEROMQ(int, zmq_disconnect, (void* socket, const char* address), (socket, address))
ZEROMQ(int, zmq_socket_monitor, (void* socket, const char* address, int events), (socket, address, events))
ZEROMQ(int, zmq_getsockopt, (void* socket, int option, void* value, size_t* size), (socket, option, value, size))
ZEROMQ(int, zmq_setsockopt, (void* socket, int option, const void* value, size_t size), (socket, option, value, size))
ZEROMQ(int, zmq_send, (void* socket, const void* bytes, size_t size, int flags), (socket, bytes, size, flags))
ZEROMQ(int, zmq_msg_init, (zmq_msg_t* message), (message))
ZEROMQ(int, zmq_msg_close, (zmq_msg_t* message), (message))
ZEROMQ(int, zmq_msg_recv, (zmq_msg_t* message, void* socket, int flags), (message, socket, flags))
ZEROMQ(void*, zmq_msg_data, (zmq_msg_t* message), (message))
ZEROMQ(size_t, zmq_msg_size, (const zmq_msg_t* message), (message))
ZEROMQ(int, zmq_msg_more, (const zmq_msg_t* message), (message))
ZEROMQ(const char*, zmq_msg_gets, (const zmq_msg_t* message, const char* property), (message, property))
ZEROMQ(int, zmq_errno, (), ())
ZEROMQ(const char*, zmq_strerror, (int error), (error))
ZEROMQ(int, zmq_curve_public, (char* key, const char* secret), (key, secret))
ZEROMQ(uint8_t*, zmq_z85_decode, (uint8_t* bytes, const char* text), (bytes, text))
ZEROMQ(char*, zmq_z85_encode, (char* text, const uint8_t* bytes, size_t size), (text, bytes, size))

SYSTEMD(int, sd_listen_fds, (int forget), (forget))
SYSTEMD(int, sd_notify, (int forget, const char* state), (forget, state))
// clang-format on
