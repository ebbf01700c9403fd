#include "airport.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>

namespace airport {
namespace {

// AAA, AAB and so on, with more letters when three are not enough.
std::string code_of(tidemark::LpId airport) {
    std::string code;
    for (; airport != 0 || code.size() < 3; airport /= 26) code.insert(code.begin(), char('A' + airport % 26));
    return code;
}

// The airports lie in rows on a torus, where each row runs on into the next, so any number of them have four
// neighbours.
tidemark::LpId random_neighbour(tidemark::Context& sim) {
    const tidemark::LpId step = sim.random().bernoulli(0.5) ? 1 : static_cast<tidemark::LpId>(std::sqrt(sim.lps()));
    return (sim.self() + (sim.random().bernoulli(0.5) ? step : sim.lps() - step)) % sim.lps();
}

}  // namespace

Airport::Airport(tidemark::Context& sim, const Options& options, std::vector<Report>* reports)
    : options_(options), reports_(*reports), report_{.code = code_of(sim.self())} {
    for (unsigned number = 1; number <= options.planes; ++number) {
        park({.registration = report_.code + '-' + std::to_string(number), .tour = {sim.self()}}, sim);
    }
}

void Airport::on(Arrival arrival, tidemark::Context& sim) {
    ++report_.arrivals;
    if (queue_.empty()) sim.send(sim.self(), sim.now() + options_.landing_time, Landed{});
    queue_.push_back({std::move(arrival.plane), sim.now()});
    report_.longest_queue = std::max(report_.longest_queue, queue_.size());
}

void Airport::on(const Landed& /*landed*/, tidemark::Context& sim) {
    auto [plane, since] = std::move(queue_.front());
    queue_.pop_front();
    if (!queue_.empty()) sim.send(sim.self(), sim.now() + options_.landing_time, Landed{});

    const double holding = sim.now() - (since + options_.landing_time);
    ++report_.landings;
    report_.holding += holding;
    plane.holding += holding;
    plane.tour.push_back(sim.self());
    if (plane.tour.size() > options_.legs) end_tour(plane, sim);
    park(std::move(plane), sim);
}

void Airport::on(const Departure& departure, tidemark::Context& sim) {
    const auto gate = std::ranges::find(gates_, departure.registration, &Plane::registration);
    std::iter_swap(gate, gates_.end() - 1);
    const Arrival arrival{std::move(gates_.back())};
    gates_.pop_back();
    ++report_.departures;

    const tidemark::LpId destination = random_neighbour(sim);
    sim.send(destination, sim.now() + options_.flight_time * sim.random().uniform(0.5, 1.5), arrival);
}

void Airport::finish() {
    report_.queued = queue_.size();
    report_.parked = gates_.size();
    reports_.push_back(report_);
}

// Draws a number whether or not it prints, so that --print-share does not change what happens.
void Airport::end_tour(Plane& plane, tidemark::Context& sim) const {
    if (sim.random().bernoulli(options_.print_share)) {
        std::cout << std::setw(9) << sim.now() << " min  " << std::setw(7) << plane.registration << " flew";
        for (const tidemark::LpId stop : plane.tour) std::cout << ' ' << code_of(stop);
        std::cout << " and circled for " << plane.holding << " min\n";
    }
    plane.tour = {sim.self()};
    plane.holding = 0;
}

void Airport::park(Plane plane, tidemark::Context& sim) {
    const tidemark::Time ready = sim.now() + sim.random().exponential(options_.ground_time);
    if (ready < options_.curfew) sim.send(sim.self(), ready, Departure{plane.registration});
    gates_.push_back(std::move(plane));
}

}  // namespace airport
