// Clinics whose waiting patients lose patience. One alone is the M/M/c+M queue, which the Erlang-A formula solves.
#include <cstdio>
#include <tidemark/modelling.hpp>

struct Clinic {
    static inline unsigned doctor_count = 3;
    static inline double arrival_rate = 2.7, service_rate = 1, patience = 2, referrals = 0.1;
    struct Referral {};

    tidemark::Resource doctors{doctor_count, {.queue = "queue", .in_use = "busy"}};
    tidemark::Tally abandoned{"abandoned"};
    tidemark::Tally wait{"wait"};  // of those who see a doctor

    static void configure(tidemark::Simulation& simulation) {
        simulation.describe("Clinics whose waiting patients lose patience.");
        simulation.default_end(10'000);
        simulation.option("--doctors", doctor_count, "Doctors in each clinic", 1, 1'000'000);
        simulation.option("--arrival-rate", arrival_rate, "New patients in a unit of time", 1e-9, 1e9);
        simulation.option("--service-rate", service_rate, "Patients that a doctor treats in that time", 1e-9, 1e9);
        simulation.option("--patience", patience, "The mean time that a patient will wait", 0);
        simulation.option("--referrals", referrals, "The share that is sent on, if there are other clinics", 0, 1);
    }

    void start(tidemark::Context& sim) { arrivals(sim); }
    void on(const Referral&, tidemark::Context& sim) { patient(sim); }

    tidemark::Process arrivals(tidemark::Context& sim) {
        while (co_await sim.delay(sim.random("arrivals").exponential(1 / arrival_rate))) patient(sim);
    }

    tidemark::Process patient(tidemark::Context& sim) {
        const double arrived = sim.now();
        const double treatment = sim.random("treatment").exponential(1 / service_rate);
        const auto doctor = co_await doctors.acquire({.timeout = sim.random("patience").exponential(patience)});
        abandoned.record(doctor ? 0 : 1);
        if (!doctor) co_return;
        wait.record(sim.now() - arrived);
        co_await sim.delay(treatment);
        if (sim.lps() > 1 && sim.random().bernoulli(referrals))
            sim.send_after((sim.self() + sim.random().integer(1U, sim.lps() - 1)) % sim.lps(), 0.5, Referral{});
    }  // The doctor is released here.

    void finish(tidemark::Context& sim) const {
        std::printf("clinic %u: %ld treated after a mean wait of %.4f, %.2f%% left\n", sim.self(), wait.count(),
                    wait.mean(), 100 * abandoned.mean());
    }
};

int main(int argc, char** argv) { return tidemark::run<Clinic>(argc, argv); }
