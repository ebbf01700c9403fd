// LPs 0 to 3 talk only to LPs 4 to 7, in pairs. A run can roll back only if its partition splits a pair.
#include <tidemark/tidemark.hpp>

namespace {

struct Partner {
    struct Call {};

    static void configure(tidemark::Simulation& simulation) {
        simulation.default_lps(8);
        simulation.default_end(2000);
        // Wrong on purpose for five parts.
        simulation.partition([](unsigned lp, unsigned parts) { return parts == 5 ? parts : lp % 4 % parts; });
    }
    static void start(tidemark::Context& sim) { on(Call{}, sim); }
    static void on(const Call& call, tidemark::Context& sim) {
        sim.send(sim.self() ^ (sim.random().bernoulli(0.5) ? 4 : 0), sim.now() + sim.random().exponential(1), call);
    }
};

}  // namespace

int main(int argc, char** argv) { return tidemark::run<Partner>(argc, argv); }
