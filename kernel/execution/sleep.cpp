// Replaces the calls that sleep. They take no processor time, so the Watchdog would not see them.
#include <unistd.h>

#include <ctime>

#include "common/replace.h"
#include "kernel/base/floating_point.h"
#include "kernel/execution/watchdog.h"

using tidemark::kernel::Watchdog;

namespace {

std::chrono::duration<double> length_of(const timespec& time) {
    return std::chrono::duration<double>(static_cast<double>(time.tv_sec)) + std::chrono::nanoseconds(time.tv_nsec);
}

void before_sleeping(clockid_t clock, int flags, const timespec* time) {
    if (!Watchdog::is_watching() || time == nullptr) return;
    timespec start{};
    if ((flags & TIMER_ABSTIME) != 0) clock_gettime(clock, &start);
    const tidemark::kernel::EngineArithmetic arithmetic;
    Watchdog::before_sleeping(length_of(*time) - length_of(start));
}

}  // namespace

TIDEMARK_REPLACE(int, clock_nanosleep, (clockid_t clock, int flags, const timespec* time, timespec* left)) {
    before_sleeping(clock, flags, time);
    return TIDEMARK_REPLACED(clock_nanosleep)(clock, flags, time, left);
}

TIDEMARK_REPLACE(int, nanosleep, (const timespec* time, timespec* left)) {
    before_sleeping(CLOCK_MONOTONIC, 0, time);
    return TIDEMARK_REPLACED(nanosleep)(time, left);
}

TIDEMARK_REPLACE(int, usleep, (useconds_t microseconds)) {
    const timespec time{0, 1000L * microseconds};
    before_sleeping(CLOCK_MONOTONIC, 0, &time);
    return TIDEMARK_REPLACED(usleep)(microseconds);
}

TIDEMARK_REPLACE(unsigned, sleep, (unsigned seconds)) {
    const timespec time{seconds, 0};
    before_sleeping(CLOCK_MONOTONIC, 0, &time);
    return TIDEMARK_REPLACED(sleep)(seconds);
}
