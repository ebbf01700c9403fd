// A ring of stations. Each serves one job at a time, and passes it on to the next.
#include <cstdio>
#include <deque>
#include <tidemark/tidemark.hpp>

unsigned jobs_each = 2;

// Every LP is one Station. Its members are its state, and roll back by themselves.
struct Station {
    // Events are structs.
    struct Arrival {
        unsigned job;
    };
    struct Departure {};

    std::deque<unsigned> queue;
    unsigned served = 0;

    static void configure(tidemark::Simulation& simulation) {
        simulation.describe("Jobs go round a ring of stations.");
        simulation.default_lps(4);
        simulation.default_end(5);
        simulation.option("--jobs", jobs_each, "The jobs that each station starts with", 1, 1000);
    }

    void start(tidemark::Context& sim) {
        for (unsigned job = 0; job < jobs_each; ++job) sim.send(sim.self(), 0, Arrival{sim.self() * jobs_each + job});
    }

    void on(const Arrival& arrival, tidemark::Context& sim) {
        queue.push_back(arrival.job);
        if (queue.size() == 1) serve(sim);
    }

    void on(const Departure& /*departure*/, tidemark::Context& sim) {
        std::printf("%.3f: job %u leaves station %u\n", sim.now(), queue.front(), sim.self());
        sim.send((sim.self() + 1) % sim.lps(), sim.now() + 0.1, Arrival{queue.front()});
        queue.pop_front();
        ++served;
        if (!queue.empty()) serve(sim);
    }

    void finish(tidemark::Context& sim) { std::printf("station %u served %u jobs\n", sim.self(), served); }

    void serve(tidemark::Context& sim) { sim.send(sim.self(), sim.now() + sim.random().exponential(1), Departure{}); }
};

int main(int argc, char** argv) { return tidemark::run<Station>(argc, argv); }
