// Asks for its end time only after the run, or with --early before it too.
#include <cstdio>
#include <tidemark/tidemark.hpp>

struct Tick {};

struct Clock {
    static void start(tidemark::Context& sim) { sim.send(sim.self(), 1, Tick{}); }
    static void on(const Tick& tick, tidemark::Context& sim) {
        std::printf("%g\n", sim.now());
        sim.send(sim.self(), sim.now() + 1, tick);
    }
};

int main(int argc, char** argv) {
    tidemark::Simulation simulation("A clock.");
    bool early = false;
    simulation.option("--early", early, "Print the end time first");
    simulation.parse(argc, argv);
    if (early) std::printf("until %g\n", simulation.end());
    simulation.add<Clock>(1);
    const int status = simulation.run();
    std::printf("until %g\n", simulation.end());
    return status;
}
