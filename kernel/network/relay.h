// Carries the messages and GVT reports of one rank's workers to and from the other ranks.
#pragma once

#include <array>

#include "kernel/gvt/action_queue.h"
#include "kernel/gvt/reduction.h"
#include "kernel/network/mailbox.h"
#include "kernel/network/network.h"

namespace tidemark::kernel {

// To the workers it is one more end of their channels. What they send between two calls of `pump` goes to each rank as
// one batch. A rank's summary of a GVT round follows, in the same batches, every message that the round covers, so the
// GvtReduction's argument holds across ranks with no counting and no barrier.
class Relay {
public:
    Relay(Network& network, const Binding& binding, Channels& channels, GvtReduction& reduction, ActionQueue& actions);

    // To rank 0. For the first worker.
    void forward(const Action& action);

    // The first worker calls this between its events.
    void pump();
    // Once the workers have sent their last messages: returns when those of every rank are in the channels here.
    void come_to_rest();

private:
    enum class Kind : std::uint32_t { message, summary, rest, action };

    struct Header {
        Kind kind;
        std::uint32_t size;  // of what follows, which is then padded to 8
    };

    struct Summary {
        std::uint64_t number;
        std::uint32_t rank;
        RoundSum round;
    };

    // Its data follows.
    struct ActionHead {
        Key key;
        ActionFunction function;
        std::uint64_t number;
    };

    // A rank can be one round ahead of this one, and no more.
    struct Summaries {
        std::vector<RoundSum> by_rank;
        std::size_t arrived = 0;
    };

    void append(std::uint32_t rank, Kind kind, std::span<const std::byte> bytes);
    void append_to_all(Kind kind, std::span<const std::byte> bytes);
    void take_from_workers();
    void post_batches();
    void take_from_ranks();
    void note(const Summary& summary);

    Network& network_;
    const Binding& binding_;
    Channels& channels_;
    GvtReduction& reduction_;
    ActionQueue& actions_;
    const std::uint32_t rank_;
    const Binding::Block workers_;
    std::vector<Network::Bytes> batches_;  // by rank
    Network::Bytes received_;
    std::array<Summaries, 2> summaries_;
    std::uint64_t round_ = 1;  // the one whose decision is awaited
    std::uint32_t resting_ = 0;
    bool summarised_ = false;
};

}  // namespace tidemark::kernel
