// A place where people mix, and the diffusion half of the model: how they travel on.
#pragma once

#include <string>
#include <vector>

#include "disease.h"
#include "network.h"

namespace epidemic {

struct Options {
    unsigned people = 100;
    unsigned first_cases = 10;
    unsigned region_size = 100;
    double vaccinated_share = 0.2;
    double least_susceptibility = 0.5;
    double travel_share = 0.1;
    double print_share = 0;
    Disease disease;
};

class Location {
public:
    struct Update {};
    struct Departure {};
    struct Party {
        std::string origin;
        std::vector<Person> people;
    };

    // The ministry is the LP after the last location.
    Location(tidemark::Context& sim, const Options& options, const Network& network);

    void on(const Update& update, tidemark::Context& sim);
    void on(const Departure& departure, tidemark::Context& sim);
    void on(const Party& party, tidemark::Context& sim);

private:
    void await_departure(tidemark::Context& sim) const;
    void note_case(const std::string& source, tidemark::Context& sim);

    const Options& options_;
    const std::vector<tidemark::LpId>& neighbours_;
    std::string name_;
    std::vector<Person> people_;
    bool reached_ = false;
};

}  // namespace epidemic
