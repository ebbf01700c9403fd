#include "intersection.h"

namespace grid {
namespace {

// Each exit has a lane for cars that go straight on, one for right turns, and one for left turns and U-turns.
unsigned lane_for(Heading from, Heading to) { return 3 * to + std::min((to + 4 - from) % 4, 2U); }

}  // namespace

void Counts::add(const Counts& other) {
    started += other.started;
    finished += other.finished;
    detours += other.detours;
    waits += other.waits;
    blocks += other.blocks;
    shortest_blocks += other.shortest_blocks;
    seconds += other.seconds;
}

Intersection::Intersection(tidemark::Context& sim, const Options& options, const City& city, Counts* totals)
    : options_(options), city_(city), totals_(*totals) {
    for (; counts_.started < options.cars; ++counts_.started) {
        const Car car{.number = counts_.started * sim.lps() + sim.self(),
                      .origin = sim.self(),
                      .destination = sim.random().integer(0U, sim.lps() - 1),
                      .heading = static_cast<Heading>(sim.random().integer(0, 3)),
                      .route = {}};
        sim.send(sim.self(), soon(sim), Arrival{car});
    }
}

void Intersection::on(Arrival arrival, tidemark::Context& sim) {
    if (arrival.car.destination == sim.self()) return park(arrival.car, sim);
    sim.send(sim.self(), soon(sim), ChooseLane{std::move(arrival.car)});
}

void Intersection::on(ChooseLane choice, tidemark::Context& sim) {
    Car& car = choice.car;
    std::optional<Heading> exit = open_exit(car, true, sim);
    if (!exit) {
        exit = open_exit(car, false, sim);
        ++(exit ? counts_.detours : counts_.waits);
    }
    if (!exit) return sim.send(sim.self(), soon(sim), choice);
    const unsigned lane = lane_for(car.heading, *exit);
    ++cars_in_lane_[lane];
    car.heading = *exit;
    sim.send(sim.self(), soon(sim), Departure{std::move(car), lane});
}

void Intersection::on(Departure departure, tidemark::Context& sim) {
    Car& car = departure.car;
    --cars_in_lane_[departure.lane];
    car.route += "NESW"[car.heading];
    const tidemark::LpId next = city_.next(sim.self(), car.heading);
    sim.send(next, soon(sim), Arrival{std::move(car)});
}

// An exit whose lane has room, among those that lead nearer to the destination or among the others. A driver would
// rather go straight on than turn right, right than left, and left than back.
std::optional<Heading> Intersection::open_exit(const Car& car, bool nearer, tidemark::Context& sim) const {
    const long distance = city_.distance(sim.self(), car.destination);
    for (const unsigned turn : {0U, 1U, 3U, 2U}) {
        const auto exit = static_cast<Heading>((car.heading + turn) % 4);
        if (cars_in_lane_[lane_for(car.heading, exit)] == options_.lane_capacity) continue;
        if ((city_.distance(city_.next(sim.self(), exit), car.destination) < distance) == nearer) return exit;
    }
    return std::nullopt;
}

void Intersection::park(const Car& car, tidemark::Context& sim) {
    ++counts_.finished;
    counts_.blocks += car.route.size();
    counts_.shortest_blocks += static_cast<unsigned long>(city_.distance(car.origin, car.destination));
    counts_.seconds += sim.now();
    if (!sim.random().bernoulli(options_.print_share)) return;
    std::printf("%9.2f s  car %6lu drove from (%2ld,%2ld) to (%2ld,%2ld): %s\n", sim.now(), car.number,
                city_.column(car.origin), city_.row(car.origin), city_.column(sim.self()), city_.row(sim.self()),
                car.route.empty() ? "-" : car.route.c_str());
}

tidemark::Time Intersection::soon(tidemark::Context& sim) const {
    return sim.now() + sim.random().exponential(options_.mean_interval);
}

}  // namespace grid
