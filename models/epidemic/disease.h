// The reaction half of the model: how people catch the disease, and how it runs its course. Times are in days.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <tidemark/tidemark.hpp>

namespace epidemic {

// A case goes from latent to infectious, or from incubating to asymptomatic, and then recovers.
enum Stage : std::uint8_t { uninfected, latent, infectious, incubating, asymptomatic, recovered, stage_count };

// How many people are at each stage.
using Census = std::array<unsigned long, stage_count>;

struct Person {
    tidemark::Time since;  // when this stage began; if uninfected, when the present exposure did
    float susceptibility;
    Stage stage;
    bool vaccinated;

    bool ill() const { return stage != uninfected && stage != recovered; }
};

Census census_of(std::span<const Person> people);

struct Disease {
    double transmissibility = 0.009;
    double symptomatic_share = 0.67;
    double vaccine_efficacy = 0.8;
    double latent_days = 2;
    double infectious_days = 5;

    // Moves each case on to the stage that it has reached by now.
    void progress(std::span<Person> people, tidemark::Time now) const;
    // Exposes the uninfected to the others, for the time since they came or were last exposed.
    void spread(std::span<Person> people, tidemark::Time now, tidemark::Random& random) const;
};

}  // namespace epidemic
