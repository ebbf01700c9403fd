// What the processes of a run under the harness share: who may run, the dice and the clock.
#pragma once

#include <sys/types.h>

#include <array>
#include <atomic>
#include <cstdint>

namespace tidemark::harness {

using Nanoseconds = std::uint64_t;
inline constexpr Nanoseconds never = ~Nanoseconds{0};

// The test writes it into the file that TURNS_TABLE names, and reads it back afterwards.
struct Script {
    std::uint64_t dice = 0;
    Nanoseconds tick = 0;       // the most that a point adds to the clock
    std::uint64_t calm = 0;     // the turn changes at one point in so many
    std::uint64_t stall = 0;    // the most ticks for which a thread is held back, now and then
    std::uint64_t kill_at = 0;  // the point at or after which the model is killed; 0: never
    std::uint64_t points = 0;   // so far
    std::uint64_t turns = 0;    // so far
    std::uint64_t trace = 0;    // a hash of who got each turn, and when
    bool lent = false;          // The daemon has had the model's stdout,
    bool recalled = false;      // and stdio has had it since.
};

struct Seat {
    std::atomic<std::uint32_t> turn;  // a futex; stored by whoever gives the turn away
    pid_t process;                    // 0 once the thread has ended
    Nanoseconds wakes_at;
    const void* wakes_on;
};

struct Table {
    Script script;
    Nanoseconds now;
    std::uint32_t seats_taken;
    std::uint32_t newest_process;  // its first seat
    std::uint32_t running;
    pid_t dying;  // It has given the turn away, but may still hold its descriptors.
    std::array<Seat, 32> seats;
    std::array<ino_t, 256> inodes;  // in the order in which they were first seen
};

}  // namespace tidemark::harness
