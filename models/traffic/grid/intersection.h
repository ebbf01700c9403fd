// One crossing of two roads, with three lanes into each of its four exits. Times are in seconds.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "city.h"

namespace grid {

struct Options {
    unsigned cars = 25;
    unsigned lane_capacity = 5;
    double mean_interval = 10;
    double print_share = 0.001;
};

struct Counts {
    unsigned long started = 0;
    unsigned long finished = 0;
    unsigned long detours = 0;
    unsigned long waits = 0;
    // These three are of finished trips.
    unsigned long blocks = 0;
    unsigned long shortest_blocks = 0;
    double seconds = 0;

    void add(const Counts& other);
};

struct Car {
    unsigned long number = 0;
    tidemark::LpId origin = 0;
    tidemark::LpId destination = 0;
    Heading heading = north;
    std::string route;  // a letter for each block driven
};

class Intersection {
public:
    struct Arrival {
        Car car;
    };
    struct ChooseLane {
        Car car;
    };
    struct Departure {
        Car car;
        unsigned lane;
    };

    // Each intersection adds its counts to `totals` when the run is over.
    Intersection(tidemark::Context& sim, const Options& options, const City& city, Counts* totals);

    void on(Arrival arrival, tidemark::Context& sim);
    void on(ChooseLane choice, tidemark::Context& sim);
    void on(Departure departure, tidemark::Context& sim);
    void finish() const { totals_.add(counts_); }

private:
    std::optional<Heading> open_exit(const Car& car, bool nearer, tidemark::Context& sim) const;
    void park(const Car& car, tidemark::Context& sim);
    tidemark::Time soon(tidemark::Context& sim) const;

    const Options& options_;
    const City& city_;
    Counts& totals_;
    std::array<unsigned, 12> cars_in_lane_{};
    Counts counts_;
};

}  // namespace grid
