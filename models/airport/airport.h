// An airport with one runway for landings, after Fujimoto's model. Times are in minutes.
#pragma once

#include <deque>
#include <limits>
#include <string>
#include <tidemark/tidemark.hpp>
#include <vector>

namespace airport {

struct Options {
    unsigned planes = 50;
    unsigned legs = 4;
    double flight_time = 120;
    double landing_time = 3;
    double ground_time = 60;
    double curfew = std::numeric_limits<double>::infinity();
    double print_share = 0.0001;
};

// What one airport has to show at the end.
struct Report {
    std::string code;
    unsigned long departures = 0;
    unsigned long arrivals = 0;
    unsigned long landings = 0;
    unsigned long longest_queue = 0;
    double holding = 0;  // of the planes that landed
    unsigned long queued = 0;
    unsigned long parked = 0;
};

struct Plane {
    std::string registration;
    std::vector<tidemark::LpId> tour;  // the airports since its tour began
    double holding = 0;                // on this tour
};

class Airport {
public:
    struct Arrival {
        Plane plane;
    };
    struct Landed {};
    struct Departure {
        std::string registration;
    };

    // Each airport appends to `reports` when the run is over.
    Airport(tidemark::Context& sim, const Options& options, std::vector<Report>* reports);

    void on(Arrival arrival, tidemark::Context& sim);
    void on(const Landed& landed, tidemark::Context& sim);
    void on(const Departure& departure, tidemark::Context& sim);
    void finish();

private:
    struct Approach {
        Plane plane;
        tidemark::Time since;
    };

    void end_tour(Plane& plane, tidemark::Context& sim) const;
    void park(Plane plane, tidemark::Context& sim);

    const Options& options_;
    std::vector<Report>& reports_;
    std::deque<Approach> queue_;  // The first has the runway, and the others circle.
    std::vector<Plane> gates_;
    Report report_;
};

}  // namespace airport
