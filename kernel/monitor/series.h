// The time series of --stats, thinned so that it takes a fixed amount of memory.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace tidemark::kernel {

// One sample.
struct Reading {
    double seconds = 0;  // since the run began
    double gvt = 0;
    std::uint64_t committed = 0;
    std::uint64_t undone = 0;
    std::uint64_t records = 0;
    std::uint64_t lines = 0;
    std::uint64_t memory = 0;  // resident bytes
    double output_delay = 0;
};

// When it is full, every other sample goes and the interval doubles. Peaks of memory and delay are kept.
class Series {
public:
    static constexpr std::size_t capacity = 256;

    // It allocates only here, because under mpirun the heap is copied while samples are taken.
    Series() { samples_.reserve(capacity); }

    double interval() const { return interval_; }
    std::span<const Reading> samples() const { return samples_; }

    // The newest sample is always kept, in place of the one before if that came too soon after its own predecessor.
    void add(const Reading& sample) {
        const std::size_t size = samples_.size();
        if (size >= 2 && samples_[size - 1].seconds - samples_[size - 2].seconds < interval_) {
            samples_.back() = merged(samples_.back(), sample);
            return;
        }
        if (size == capacity) thin();
        samples_.push_back(sample);
    }

    // The latest sample that is not after this time, or else the first.
    const Reading& at(double seconds) const {
        return *std::prev(
            std::ranges::upper_bound(samples_.begin() + 1, samples_.end(), seconds, {}, &Reading::seconds));
    }

private:
    static Reading merged(const Reading& earlier, Reading later) {
        later.memory = std::max(later.memory, earlier.memory);
        later.output_delay = std::max(later.output_delay, earlier.output_delay);
        return later;
    }

    void thin() {
        for (std::size_t kept = 1; kept < capacity / 2; ++kept)
            samples_[kept] = merged(samples_[2 * kept - 1], samples_[2 * kept]);
        samples_[capacity / 2] = samples_.back();
        samples_.resize(capacity / 2 + 1);
        interval_ *= 2;
    }

    std::vector<Reading> samples_;
    double interval_ = 0.02;
};

}  // namespace tidemark::kernel
