#include "location.h"

#include <cmath>

#include "ministry.h"

namespace epidemic {
namespace {

constexpr double update_period = 0.25;  // It adds up to whole days without rounding.
constexpr double departures_a_day = 4;
constexpr double hour = 1.0 / 24;
// Every journey ends before midnight, so the census misses nobody.
constexpr double shortest_journey = 1 * hour;
constexpr double longest_journey = 3 * hour;
constexpr double last_departure = 20 * hour;

tidemark::LpId ministry(const tidemark::Context& sim) { return sim.lps() - 1; }

}  // namespace

Location::Location(tidemark::Context& sim, const Options& options, const Network& network)
    : options_(options), neighbours_(network[sim.self()]), name_("location " + std::to_string(sim.self())) {
    const unsigned cases = sim.self() == 0 ? options.first_cases : 0;
    for (unsigned i = 0; i < options.people; ++i) {
        people_.push_back({.since = 0,
                           .susceptibility = static_cast<float>(sim.random().uniform(options.least_susceptibility, 1)),
                           .stage = i < cases ? latent : uninfected,
                           .vaccinated = sim.random().bernoulli(options.vaccinated_share)});
    }
    if (cases != 0) note_case("", sim);
    sim.send(sim.self(), 0, Update{});
    if (!neighbours_.empty()) await_departure(sim);
}

void Location::on(const Update& /*update*/, tidemark::Context& sim) {
    options_.disease.spread(people_, sim.now(), sim.random());
    options_.disease.progress(people_, sim.now());
    if (sim.now() == std::floor(sim.now()))
        sim.send(ministry(sim), sim.now(), Ministry::DailyReport{census_of(people_)});
    sim.send(sim.self(), sim.now() + update_period, Update{});
}

void Location::on(const Departure& /*departure*/, tidemark::Context& sim) {
    await_departure(sim);
    Party party{name_, {}};
    const long size = sim.random().binomial(std::ssize(people_), options_.travel_share / departures_a_day);
    while (std::ssize(party.people) < size) {
        Person& traveller = people_[sim.random().integer(0UL, people_.size() - 1)];
        party.people.push_back(std::exchange(traveller, people_.back()));
        people_.pop_back();
    }
    if (party.people.empty()) return;
    const tidemark::LpId destination = neighbours_[sim.random().integer(0UL, neighbours_.size() - 1)];
    sim.send(destination, sim.now() + sim.random().uniform(shortest_journey, longest_journey), party);
}

void Location::on(const Party& party, tidemark::Context& sim) {
    unsigned cases = 0;
    for (Person person : party.people) {
        if (person.stage == uninfected) person.since = sim.now();
        cases += person.ill() ? 1 : 0;
        people_.push_back(person);
    }
    if (cases != 0) note_case(party.origin, sim);
    if (!sim.random().bernoulli(options_.print_share)) return;
    std::printf("       day %.3f: %zu from %s reach %s, %u of them ill\n", sim.now(), party.people.size(),
                party.origin.c_str(), name_.c_str(), cases);
}

// Departures are a Poisson process on a clock that stands still in the evening.
void Location::await_departure(tidemark::Context& sim) const {
    const double today = std::floor(sim.now());
    const double clock = sim.now() - today + sim.random().exponential(last_departure / departures_a_day);
    const double evenings = std::floor(clock / last_departure);
    sim.send(sim.self(), std::max(sim.now(), today + clock + evenings * (1 - last_departure)), Departure{});
}

void Location::note_case(const std::string& source, tidemark::Context& sim) {
    if (std::exchange(reached_, true)) return;
    const std::string region = "region " + std::to_string(sim.self() / options_.region_size);
    sim.send(ministry(sim), sim.now(), Ministry::FirstCase{region, name_, source});
}

}  // namespace epidemic
