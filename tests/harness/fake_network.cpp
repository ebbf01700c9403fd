// The kernel's Network, on queues in the shared table. The seed decides how long each message takes, whose is taken
// first, and whether its sender must wait until it is taken, as MPI may have it do.
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "kernel/network/network.h"
#include "turns.h"

namespace tidemark::harness {
namespace {

using Bytes = kernel::Network::Bytes;

struct Header {
    Nanoseconds arrives_at;
    std::size_t size;
    bool buffered;
};

Nanoseconds random_delay() {
    const Schedule& schedule = shared_table().schedule;
    return random_below(random_below(16) == 0 ? schedule.stall : schedule.latency) * schedule.tick;
}

void push(Queue& queue, const Bytes& bytes) {
    constexpr std::size_t largest_buffered = 4096;
    point();
    const Header header{now() + random_delay(), bytes.size(), bytes.size() <= largest_buffered && random_below(4) != 0};
    if (sizeof header + bytes.size() > queue.bytes.size() - queue.written)
        abort_run("harness: a rank does not take its messages\n");
    std::memcpy(&queue.bytes[queue.written], &header, sizeof header);
    std::memcpy(&queue.bytes[queue.written] + sizeof header, bytes.data(), bytes.size());
    queue.written += sizeof header + bytes.size();
    queue.unbuffered += header.buffered ? 0 : 1;
    wake(rank_queues);
}

// An empty queue has a message that never arrives.
Header front_of(const Queue& queue) {
    Header header{never, 0, false};
    if (queue.read != queue.written) std::memcpy(&header, &queue.bytes[queue.read], sizeof header);
    return header;
}

// A message that is late holds up those behind it.
bool pop(Queue& queue, Bytes& bytes) {
    const Header header = front_of(queue);
    if (header.arrives_at > now()) return false;
    bytes.resize(header.size);  // The turn may change in the program's allocator, but not after this.
    std::memcpy(bytes.data(), &queue.bytes[queue.read] + sizeof header, header.size);
    queue.read += sizeof header + header.size;
    if (queue.read == queue.written) queue.read = queue.written = 0;
    queue.unbuffered -= header.buffered ? 0 : 1;
    wake(rank_queues);
    point();
    return true;
}

class FakeNetwork final : public kernel::Network {
public:
    FakeNetwork() = default;
    ~FakeNetwork() override {
        ++table_.ranks_leaving;
        wake(rank_queues);
        while (table_.ranks_leaving != ranks()) block(rank_queues);
    }
    FakeNetwork(const FakeNetwork&) = delete;
    FakeNetwork& operator=(const FakeNetwork&) = delete;

    unsigned rank() const override { return rank_; }
    unsigned ranks() const override { return table_.schedule.ranks; }

    void send(unsigned to, const Bytes& bytes) override {
        Queue& queue = table_.sent[rank_].at(to);
        push(queue, bytes);
        while (queue.unbuffered != 0) block(rank_queues);
    }

    void receive(unsigned from, Bytes& bytes) override {
        Queue& queue = table_.sent.at(from)[rank_];
        while (!pop(queue, bytes)) block(rank_queues, front_of(queue).arrives_at);
    }

    void broadcast(Bytes& bytes) override {
        if (rank_ != 0) return receive(0, bytes);
        for (unsigned to = 1; to < ranks(); ++to) send(to, bytes);
    }

    void post(unsigned to, Bytes& bytes) override {
        push(table_.posted[rank_].at(to), bytes);
        bytes.clear();
    }

    bool poll(Bytes& bytes) override {
        const std::uint64_t first = random_below(ranks());
        for (unsigned i = 0; i < ranks(); ++i) {
            if (pop(table_.posted[(first + i) % ranks()][rank_], bytes)) return true;
        }
        return false;
    }

    bool all_delivered() override { return std::ranges::none_of(table_.posted[rank_], &Queue::unbuffered); }

private:
    Table& table_ = shared_table();
    const unsigned rank_ = static_cast<unsigned>(std::ranges::find(table_.ranks, getpid()) - table_.ranks.begin());
};

}  // namespace

extern "C" [[gnu::visibility("default")]] kernel::Network* tidemark_join_network_1() { return new FakeNetwork; }

}  // namespace tidemark::harness
