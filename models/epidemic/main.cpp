// Epidemic: a disease spreads within locations, and travellers carry it between them.
#include <iostream>

#include "location.h"
#include "ministry.h"

int main(int argc, char** argv) {
    epidemic::Options options;
    epidemic::Disease& disease = options.disease;
    unsigned reach = 4;
    double rewiring = 0.1;
    std::string csv;
    tidemark::Simulation simulation(
        "Epidemic: a disease spreads through a small world. The last LP is the ministry of health, and each other one "
        "is a location. Times are in days.");
    simulation.default_lps(1001);
    simulation.default_end(141);
    simulation.option("--people", options.people, "People that each location starts with", 1, 1'000'000);
    simulation.option("--first-cases", options.first_cases, "Cases at location 0 on day 0");
    simulation.option("--region-size", options.region_size, "Locations in a region", 1);
    simulation.option("--vaccinated-share", options.vaccinated_share, "Share of people who are vaccinated", 0, 1);
    simulation.option("--vaccine-efficacy", disease.vaccine_efficacy, "Chance that it stops an infection", 0, 1);
    simulation.option("--least-susceptibility", options.least_susceptibility, "People range from this to 1", 0, 1);
    simulation.option("--transmissibility", disease.transmissibility, "Chance that a case infects a person in a day", 0,
                      1);
    simulation.option("--symptomatic-share", disease.symptomatic_share, "Share of cases that show symptoms", 0, 1);
    simulation.option("--latent-days", disease.latent_days, "Length of a case's first stage", 0);
    simulation.option("--infectious-days", disease.infectious_days, "Length of its second stage", 0);
    simulation.option("--travel-share", options.travel_share, "Journeys for each person in a day", 0, 1);
    simulation.option("--reach", reach, "Neighbours on each side of a location", 0, 1000);
    simulation.option("--rewiring", rewiring, "Share of roads that lead to a random location instead", 0, 1);
    simulation.option("--print-share", options.print_share, "Share of journeys that print a line", 0, 1);
    simulation.option("--csv", csv, "Write each day's census to this file");
    bool open_end = false;
    simulation.option("--open-end", open_end,
                      "Leave the end time out of the heading, so that a saved run can end later");
    simulation.parse(argc, argv);
    if (simulation.lps() < 2) tidemark::Simulation::refuse("--lps=1: this model needs a location and the ministry");
    if (options.first_cases > options.people) tidemark::Simulation::refuse("--first-cases is more than --people");

    const tidemark::LpId locations = simulation.lps() - 1;
    const tidemark::Random unused_by_lps(simulation.seed(), simulation.lps());
    simulation.add<epidemic::Location>(locations, options,
                                       epidemic::small_world(locations, reach, rewiring, unused_by_lps));
    simulation.add<epidemic::Ministry>(1, locations, csv);
    std::cout << "Epidemic: " << locations << " locations of " << options.people << " people";
    if (!open_end) std::cout << ", for " << simulation.end() << " days";
    std::cout << "\n\n";
    return simulation.run();
}
