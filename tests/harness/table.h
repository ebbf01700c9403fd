// What the processes of a run under the harness share: who may run, the random state, the clock, and the messages
// between ranks. Nothing that changes may be a global of the library, because rank 0 copies those to the other ranks.
#pragma once

#include <sys/types.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace tidemark::harness {

using Nanoseconds = std::uint64_t;
inline constexpr Nanoseconds never = ~Nanoseconds{0};
inline constexpr unsigned max_ranks = 3;

// The test writes it into the file that TURNS_TABLE names, and reads it back afterwards.
struct Schedule {
    std::uint64_t rng = 0;
    Nanoseconds tick = 0;               // the most that a point adds to the clock
    std::uint64_t points_per_turn = 0;  // the turn changes at one point in so many
    std::uint64_t stall = 0;            // the most ticks for which a thread is held back, now and then
    std::uint64_t kill_at = 0;          // the point at or after which the model is killed; 0: never
    std::uint64_t latency = 0;          // the most ticks that a message between ranks usually takes
    unsigned ranks = 1;
    unsigned rank_to_kill = 0;
    std::uint64_t points = 0;  // so far
    std::uint64_t turns = 0;   // so far
    std::uint64_t trace = 0;   // a hash of who got each turn, and when
    bool killed = false;       // `kill_at` came before the end.
    bool lent = false;         // The daemon has had the model's stdout,
    bool recalled = false;     // and stdio has had it since.
};

struct Thread {
    std::atomic<std::uint32_t> turn;  // a futex; stored by whoever gives the turn away
    pid_t process;                    // 0 once the thread has ended
    Nanoseconds wakes_at;
    const void* wakes_on;
    pthread_t handle;  // These three are not set for the first thread of a process.
    void* (*function)(void*);
    void* argument;
};

// The messages from one rank to another. It starts again at the front whenever it is empty.
struct Queue {
    std::size_t read;
    std::size_t written;
    std::size_t unbuffered;  // how many of them the sender must see taken
    std::array<std::byte, std::size_t{2} << 20> bytes;
};
using Queues = std::array<std::array<Queue, max_ranks>, max_ranks>;  // by sender, then receiver

struct Table {
    Schedule schedule;
    Nanoseconds now;
    std::uint32_t thread_count;
    std::uint32_t running;
    pid_t first_process;
    std::array<pid_t, max_ranks> ranks;  // A run without ranks has only the first.
    pid_t dying;                         // It has given the turn away, but may still hold its descriptors.
    std::array<Thread, 64> threads;
    std::array<ino_t, 256> inodes;  // in the order in which they were first seen
    Queues sent;                    // by `send` and `broadcast`
    Queues posted;
    unsigned ranks_leaving;
};

}  // namespace tidemark::harness
