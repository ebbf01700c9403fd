// Where a worker's committed work went, measured on a sample of its events.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "kernel/events/event.h"

namespace tidemark::kernel {

struct Sample {
    LpId receiver;
    LpId sender;
    float nanoseconds;  // of all the events that it stands for
};

// The messages to other workers whose delays lie between two powers of two.
struct DelayBin {
    double least = 0;
    std::uint64_t count = 0;
};

class Delays {
public:
    void add(double delay) {
        DelayBin& bin = bins_[std::bit_cast<std::uint64_t>(delay) >> 52 & (bins_.size() - 1)];
        bin.least = bin.count++ == 0 ? delay : std::min(bin.least, delay);
    }
    // Those that are not empty, shortest first.
    std::vector<DelayBin> take() {
        std::vector<DelayBin> filled;
        for (DelayBin& bin : bins_) {
            if (bin.count != 0) filled.push_back(std::exchange(bin, {}));
        }
        return filled;
    }

private:
    std::array<DelayBin, 2048> bins_{};  // by exponent
};

// Of one worker, since the run was last tuned.
struct WorkerLoad {
    std::uint64_t committed = 0;
    std::uint64_t undone = 0;
    // How long it was neither waiting nor doing work that was undone, or 0 if that is not known. Unlike the samples,
    // this counts the scheduler's own work, and the time for which the daemon or another program had its core.
    double busy_seconds = 0;
    std::vector<Sample> samples{};
    std::vector<DelayBin> delays{};

    static auto fields(auto& self) {
        return std::tie(self.committed, self.undone, self.busy_seconds, self.samples, self.delays);
    }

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

// What the committed events of these workers took. Workers that undo each other's steps have sampled those too.
inline double useful_seconds_of(std::span<const WorkerLoad> worker_loads, bool workers_share_steps) {
    double seconds = 0;
    double committed = 0;
    double undone = 0;
    for (const WorkerLoad& worker_load : worker_loads) {
        seconds += worker_load.seconds();
        committed += static_cast<double>(worker_load.committed);
        undone += static_cast<double>(worker_load.undone);
    }
    return workers_share_steps && committed > 0 ? seconds * committed / (committed + undone) : seconds;
}

// A running mean. A sample may include time that the thread was not running, so it can at most double the mean.
class EventCost {
public:
    double nanoseconds() const { return nanoseconds_; }
    void observe(double nanoseconds) {
        const double sample = std::clamp(nanoseconds, 1.0, 5 * nanoseconds_);
        nanoseconds_ += (sample - nanoseconds_) / (nanoseconds_ == unknown ? 1 : 4);
    }

private:
    static constexpr double unknown = 1e6;  // high, so that the first batch is short

    double nanoseconds_ = unknown;
};

// Times one event in so many that the clock costs little, and fewer and fewer as the samples grow old.
class Sampler {
public:
    // It stays due until `add`, in case the event is abandoned.
    bool due() { return --countdown_ <= 0; }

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
        period_ = mean + static_cast<std::uint32_t>(taken_.size() * 7) % (mean / 4 + 1);
        countdown_ = period_;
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

    std::int64_t countdown_ = 1;
    std::uint32_t period_ = 1;
    std::uint32_t thinning_ = 1;
    std::vector<Taken> taken_;
};

}  // namespace tidemark::kernel
