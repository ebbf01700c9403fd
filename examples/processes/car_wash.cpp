// A car wash with two bays, where the outside and the inside are cleaned at once. A long queue sends drivers elsewhere.
#include <cstdio>
#include <tidemark/modelling.hpp>

struct CarWash {
    struct Car {};

    tidemark::Resource bays{2, {.queue = "queue"}};
    tidemark::Resource cleaner{1};
    tidemark::Histogram stay{"stay", 0, 60, 6};

    static void configure(tidemark::Simulation& simulation) { simulation.default_end(600); }
    void start(tidemark::Context& sim) { road(sim); }
    void on(const Car& /*car*/, tidemark::Context& sim) { car(sim); }

    tidemark::Process road(tidemark::Context& sim) {
        for (;;) {
            co_await sim.delay(sim.random().exponential(5));
            car(sim);
        }
    }

    tidemark::Process car(tidemark::Context& sim) {
        if (bays.waiting() >= 3) {
            std::printf("%7.2f: a car turns away from wash %u\n", sim.now(), sim.self());
            sim.send_after(sim.random().integer(0U, sim.lps() - 1), 8, Car{});
            co_return;
        }
        const double arrived = sim.now();
        const auto bay = co_await bays.acquire();
        co_await tidemark::all(sim.delay(7), vacuum(sim));
        stay.record(sim.now() - arrived);
    }

    tidemark::Process vacuum(tidemark::Context& sim) {
        const auto at_work = co_await cleaner.acquire();
        co_await sim.delay(sim.random().uniform(2, 6));
    }

    void finish(tidemark::Context& sim) const {
        for (std::size_t bin = 0; bin < stay.bins(); ++bin)
            std::printf("wash %u: %ld stayed from %g minutes\n", sim.self(), stay.in_bin(bin), stay.edge(bin));
    }
};

int main(int argc, char** argv) { return tidemark::run<CarWash>(argc, argv); }
