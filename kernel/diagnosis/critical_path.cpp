#include "kernel/diagnosis/critical_path.h"

#include <map>
#include <utility>

namespace tidemark::kernel {
namespace {

// The costliest few may include time that the thread was not running.
double highest_believable(std::span<const TimedEvent> events) {
    constexpr std::size_t doubted = 3;
    std::vector<double> costs;
    for (const TimedEvent& event : events) costs.push_back(event.seconds);
    const auto place = costs.begin() + static_cast<std::ptrdiff_t>(std::min(doubted, costs.size() / 16));
    std::ranges::nth_element(costs, place, std::ranges::greater());
    return *place;
}

}  // namespace

Parallelism parallelism_of(std::span<const TimedEvent> events) {
    struct Finish {
        std::uint64_t sent_before;
        double time;
    };
    struct Timeline {
        std::vector<Finish> finishes;
        double work = 0;
    };
    const double highest = highest_believable(events);
    std::map<LpId, Timeline> lps;
    double work = 0;
    double path = 0;
    for (const auto& [key, sent_before, seconds] : events) {
        const std::vector<Finish>& senders = lps[key.origin()].finishes;
        const auto after =
            std::ranges::upper_bound(senders, key.count & Priority::count_mask, {}, &Finish::sent_before);
        Timeline& own = lps[key.receiver];
        const double start = std::max(after == senders.begin() ? 0 : after[-1].time,
                                      own.finishes.empty() ? 0 : own.finishes.back().time);
        const double cost = std::min(seconds, highest);
        own.finishes.push_back({sent_before & Priority::count_mask, start + cost});
        own.work += cost;
        work += cost;
        path = std::max(path, start + cost);
    }
    if (path == 0) return {};
    const auto busiest = std::ranges::max_element(lps, {}, [](const auto& lp) { return lp.second.work; });
    return {work / path, index_of(busiest->first), busiest->second.work / work};
}

std::size_t CriticalPath::due_events(double now, double event_seconds, double speed_up, std::uint32_t threads) const {
    constexpr double share_of_run = 0.01;
    constexpr double overhead_seconds = 0.2e-6;  // for each event
    constexpr double usual_seconds = 0.001;
    constexpr double most_events = 4096;
    constexpr std::size_t events_per_thread = 32;
    if (now < 3 * covered_ || !(event_seconds > 0)) return 0;
    const std::size_t events = std::max({static_cast<std::size_t>(std::min(usual_seconds / event_seconds, most_events)),
                                         fewest_events, events_per_thread * threads});
    const double lost = event_seconds * (1 - 1 / std::max(speed_up, 1.0)) + overhead_seconds;
    return static_cast<double>(events) * lost <= share_of_run * now ? events : 0;
}

void CriticalPath::add(std::span<const TimedEvent> sample, double now) {
    if (sample.size() < fewest_events) return;
    last_ = parallelism_of(sample);
    on_path_ += (now - std::exchange(covered_, now)) / last_.limit;
}

std::optional<Parallelism> CriticalPath::result() const {
    if (covered_ == 0) return std::nullopt;
    return Parallelism{covered_ / on_path_, last_.busiest_lp, last_.busiest_share};
}

}  // namespace tidemark::kernel
