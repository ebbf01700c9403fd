// The Network as the kernel uses it. It counts what this rank sends, and keeps what MPI allocates out of the MainHeap.
#pragma once

#include "kernel/memory/main_heap.h"
#include "kernel/network/network.h"

namespace tidemark::kernel {

struct Traffic {
    std::uint64_t bytes = 0;
    std::uint64_t state_bytes = 0;  // those of LP heaps among them
};

class CountedNetwork final : public Network {
public:
    explicit CountedNetwork(std::unique_ptr<Network> network) : network_(std::move(network)) {}

    Traffic& traffic() { return traffic_; }

    unsigned rank() const override { return network_->rank(); }
    unsigned ranks() const override { return network_->ranks(); }

    void send(unsigned to, const Bytes& bytes) override {
        const PrivateAllocation scope;
        traffic_.bytes += bytes.size();
        network_->send(to, bytes);
    }
    void receive(unsigned from, Bytes& bytes) override {
        const PrivateAllocation scope;
        network_->receive(from, bytes);
    }
    void broadcast(Bytes& bytes) override {
        const PrivateAllocation scope;
        if (rank() == 0) traffic_.bytes += bytes.size() * (ranks() - 1);
        network_->broadcast(bytes);
    }
    void post(unsigned to, Bytes& bytes) override {
        const PrivateAllocation scope;
        traffic_.bytes += bytes.size();
        network_->post(to, bytes);
    }
    bool poll(Bytes& bytes) override {
        const PrivateAllocation scope;
        return network_->poll(bytes);
    }
    bool all_delivered() override {
        const PrivateAllocation scope;
        return network_->all_delivered();
    }

private:
    std::unique_ptr<Network> network_;
    Traffic traffic_;
};

}  // namespace tidemark::kernel
