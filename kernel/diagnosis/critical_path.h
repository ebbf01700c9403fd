// The speed-up that the model's own events allow, from samples of them that run one after another.
#pragma once

#include <span>

#include "common/diagnosis.h"
#include "kernel/events/event.h"

namespace tidemark::kernel {

struct TimedEvent {
    Key key;
    std::uint64_t sent_before;  // by its LP
    double seconds;
};

// An event waits for the one that sent it, and for its LP's last. `events` are in the order in which they ran.
Parallelism parallelism_of(std::span<const TimedEvent> events);

class CriticalPath {
public:
    // How many events to sample now. None, unless it is time and that would cost little.
    std::size_t due_events(double now, double event_seconds, double speed_up, std::uint32_t threads) const;
    // It stands for the time since the last.
    void add(std::span<const TimedEvent> sample, double now);
    std::optional<Parallelism> result() const;

private:
    static constexpr std::size_t fewest_events = 128;

    double covered_ = 0;
    double on_path_ = 0;  // of those seconds
    Parallelism last_;
};

}  // namespace tidemark::kernel
