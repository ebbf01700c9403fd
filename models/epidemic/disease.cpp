#include "disease.h"

#include <cmath>

namespace epidemic {
namespace {

constexpr std::array<double, stage_count> infectivity = {0, 0, 1, 0.25, 0.5, 0};
constexpr std::array<Stage, stage_count> next_stage = {uninfected,   infectious, recovered,
                                                       asymptomatic, recovered,  recovered};

}  // namespace

Census census_of(std::span<const Person> people) {
    Census census{};
    for (const Person& person : people) ++census[person.stage];
    return census;
}

void Disease::progress(std::span<Person> people, tidemark::Time now) const {
    for (Person& person : people) {
        while (person.ill()) {
            const bool early = person.stage == latent || person.stage == incubating;
            const tidemark::Time ends = person.since + (early ? latent_days : infectious_days);
            if (ends > now) break;
            person.since = ends;
            person.stage = next_stage[person.stage];
        }
    }
}

// Someone of susceptibility s escapes one case of infectivity r, for a day, with probability 1 - r s transmissibility.
void Disease::spread(std::span<Person> people, tidemark::Time now, tidemark::Random& random) const {
    const Census census = census_of(people);
    for (Person& person : people) {
        if (person.stage != uninfected) continue;
        const double days = now - std::exchange(person.since, now);
        double log_of_escape = 0;
        for (const Stage stage : {infectious, incubating, asymptomatic}) {
            if (census[stage] == 0) continue;
            log_of_escape += static_cast<double>(census[stage]) *
                             std::log1p(-infectivity[stage] * person.susceptibility * transmissibility);
        }
        if (log_of_escape == 0 || !random.bernoulli(-std::expm1(days * log_of_escape))) continue;
        if (person.vaccinated && random.bernoulli(vaccine_efficacy)) {
            person.stage = recovered;
        } else {
            person.stage = random.bernoulli(symptomatic_share) ? latent : incubating;
        }
    }
}

}  // namespace epidemic
