// Bytes between ranks. The implementation on MPI is a library that is loaded only under mpirun.
#pragma once

#include <dlfcn.h>

#include <cstddef>
#include <memory>
#include <vector>

namespace tidemark::kernel {

// One thread at a time may use it. No call that waits keeps a core busy for long.
class Network {
public:
    using Bytes = std::vector<std::byte>;

    Network() = default;
    // Waits for every rank to do the same.
    virtual ~Network() = default;
    Network(const Network&) = delete;
    Network& operator=(const Network&) = delete;

    virtual unsigned rank() const = 0;
    virtual unsigned ranks() const = 0;

    // These wait. They keep their order among themselves, but not against `post`.
    virtual void send(unsigned to, const Bytes& bytes) = 0;
    virtual void receive(unsigned from, Bytes& bytes) = 0;
    virtual void broadcast(Bytes& bytes) = 0;  // from rank 0

    // These do not wait. What one rank posts to another arrives in order. `post` leaves `bytes` empty.
    virtual void post(unsigned to, Bytes& bytes) = 0;
    virtual bool poll(Bytes& bytes) = 0;
    virtual bool all_delivered() = 0;
};

// Throws std::runtime_error if there is no MPI to load.
std::unique_ptr<Network> join_network(unsigned rank);

// The number is that of this interface: a model may be older than the library that it finds.
inline constexpr const char* network_factory = "tidemark_join_network_1";

// The network of a library that the process has already loaded, as with LD_PRELOAD, or null. It comes before MPI's.
inline std::unique_ptr<Network> join_loaded_network() {
    const auto factory = reinterpret_cast<Network* (*)()>(dlsym(RTLD_DEFAULT, network_factory));
    return std::unique_ptr<Network>(factory != nullptr ? factory() : nullptr);
}

}  // namespace tidemark::kernel
