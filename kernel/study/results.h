// The measures of a study's runs, their confidence intervals, and the forms in which they are written.
#pragma once

#include <map>
#include <span>

#include "kernel/study/design.h"
#include "kernel/study/recorder.h"

namespace tidemark::kernel {

// Of the values that are finite. The mean is NaN if there is none, and the half width unless there are two.
struct Interval {
    double mean;
    double half_width;  // for 95%, by Student's t
    std::uint64_t count;
};

Interval interval_of(std::span<const double> values);

class Results {
public:
    struct Row {
        std::vector<std::string> options;  // a value for each sweep
        std::string measure;
        std::vector<double> values;  // one for each replication; NaN if that gave none
        Interval interval;
    };

    Results(Design design, std::uint64_t seed, double warm_up)
        : design_(std::move(design)), seed_(seed), warm_up_(warm_up) {}

    // In the order of the runs.
    void add(std::uint64_t run, const std::vector<Measure>& measures);

    const Design& design() const { return design_; }
    std::uint64_t finished() const { return finished_; }
    std::vector<Row> rows() const;

    // docs/studies.md describes the first two.
    std::string csv() const;
    std::string json() const;
    std::string table() const;

private:
    struct Combination {
        std::vector<std::pair<std::string, std::vector<double>>> measures;
        std::unordered_map<std::string, std::size_t> places;
    };

    Design design_;
    std::uint64_t seed_;
    double warm_up_;
    std::map<std::uint64_t, Combination> combinations_;
    std::uint64_t finished_ = 0;
};

}  // namespace tidemark::kernel
