// Where a worker's committed work went, measured on a sample of its events.
#pragma once

#include <algorithm>
#include <cstdint>
#include <tuple>
#include <vector>

#include "kernel/events/event.h"

namespace tidemark::kernel {

struct Sample {
    LpId receiver;
    LpId sender;
    float nanoseconds;  // of all the events that it stands for
};

// Of one worker, since the run was last tuned.
struct WorkerLoad {
    std::uint64_t committed = 0;
    std::uint64_t undone = 0;
    // How long it was neither waiting nor doing work that was undone, or 0 if that is not known. Unlike the samples,
    // this counts the scheduler's own work, and the time for which the daemon or another program had its core.
    double busy_seconds = 0;
    std::vector<Sample> samples{};

    static auto fields(auto& self) { return std::tie(self.committed, self.undone, self.busy_seconds, self.samples); }

    // Far more than the samples is a stall, such as the first touch of a huge page, which moving LPs would not cure.
    double load() const {
        constexpr double most_overhead = 2.5;
        return busy_seconds != 0 ? std::min(busy_seconds, most_overhead * seconds()) : seconds();
    }
    double seconds() const {
        double nanoseconds = 0;
        for (const Sample& sample : samples) nanoseconds += sample.nanoseconds;
        return nanoseconds * 1e-9;
    }
};

// Times one event in so many that the clock costs little, and fewer and fewer as the samples grow old.
class Sampler {
public:
    bool due() { return --countdown_ == 0; }

    // For the event that was due. `usual` is the mean cost of an event.
    void add(const Key& key, double nanoseconds, double usual) {
        constexpr double period_nanoseconds = 20'000;
        constexpr std::size_t most = 4096;
        // The thread may have lost its core, which must not count once for every event that the sample stands for.
        const double all = std::min(nanoseconds * period_, std::max(nanoseconds, 20 * usual * period_));
        taken_.push_back({key, static_cast<float>(all)});
        if (taken_.size() == most) thin_out();
        // Not a fixed period, which a model's own rhythm could fall into step with.
        const auto mean = thinning_ * static_cast<std::uint32_t>(std::clamp(period_nanoseconds / usual, 1.0, 1024.0));
        countdown_ = period_ = mean + static_cast<std::uint32_t>(taken_.size() * 7) % (mean / 4 + 1);
    }
    // A sampled event was undone.
    void forget(const Key& key) {
        const auto found = std::find_if(taken_.rbegin(), taken_.rend(), [&](const Taken& t) { return t.key == key; });
        if (found != taken_.rend()) taken_.erase(found.base() - 1);
    }

    // At rest, when all that is left has been committed.
    std::vector<Sample> take() {
        std::vector<Sample> samples;
        for (const auto& [key, nanoseconds] : taken_) samples.push_back({key.receiver, key.origin(), nanoseconds});
        taken_.clear();
        countdown_ = period_ = thinning_ = 1;
        return samples;
    }

private:
    struct Taken {
        Key key;
        float nanoseconds;
    };

    void thin_out() {
        constexpr std::uint32_t thinnest = 1U << 20;
        for (std::size_t i = 0; i < taken_.size() / 2; ++i)
            taken_[i] = {taken_[2 * i + 1].key, 2 * taken_[2 * i + 1].nanoseconds};
        taken_.resize(taken_.size() / 2);
        thinning_ = std::min(2 * thinning_, thinnest);
    }

    std::uint32_t countdown_ = 1;
    std::uint32_t period_ = 1;
    std::uint32_t thinning_ = 1;
    std::vector<Taken> taken_;
};

}  // namespace tidemark::kernel
