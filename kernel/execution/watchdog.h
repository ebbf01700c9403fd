// Finds a speculative event that runs for too long, because a wrong guess can send a handler into an endless loop.
#pragma once

#include <chrono>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <span>
#include <vector>

namespace tidemark::kernel {

// Watches the thread that made it, with a timer on that thread's processor time. An overdue event is abandoned. If its
// guess was right after all, it then runs alone, where nothing interrupts it.
class Watchdog {
public:
    static constexpr char reason[] = "an event that ran for very long";

    Watchdog();
    ~Watchdog();
    Watchdog(const Watchdog&) = delete;
    Watchdog& operator=(const Watchdog&) = delete;

    // An abandoned event was only slow, so all threads now wait longer.
    static void be_more_patient();

    // Whether this thread is in a handler that may be abandoned.
    static bool is_watching();
    // Abandons it in place of a sleep that would make it overdue.
    static void before_sleeping(std::chrono::duration<double> length);

private:
    static void on_tick(int signal, siginfo_t* info, void* context);

    bool may_hold_system_lock(std::uintptr_t instruction) const;

    const std::vector<std::span<std::byte>> interruptible_code_;
    std::uint64_t last_seen_ = 0;
    std::uint64_t ticks_ = 0;
    std::uint64_t last_sleeper_ = 0;
    std::chrono::duration<double> slept_{};
    timer_t timer_{};
    timer_t retry_timer_{};
    bool ticking_ = false;
};

}  // namespace tidemark::kernel
