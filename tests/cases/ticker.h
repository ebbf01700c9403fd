// The frame of a case: sixteen LPs pass ticks around at random, and the case says what an event does.
#pragma once

#include <string_view>
#include <tidemark/tidemark.hpp>

struct Tick {
    int hops;
};

inline void work(long steps) {
    volatile long done = 0;
    while (done < steps) done = done + 1;
}

inline int period = 1;

// Whether the event does the thing that the case is about. With a long period, the events between can speculate.
inline bool is_due(const Tick& tick) { return (tick.hops + 1) % period == 0; }

template <class Case>
class Ticker {
public:
    static void configure(tidemark::Simulation& simulation) {
        simulation.default_lps(16);
        simulation.default_end(500);
        simulation.option("--period", period, "The hops between the events that the case is about", 1, 1000);
    }

    void start(tidemark::Context& sim) {
        if constexpr (requires { case_.start(sim); }) case_.start(sim);
        sim.send(sim.self(), next_time(sim), Tick{0});
    }

    void on(const Tick& tick, tidemark::Context& sim) {
        work(1500);  // so that the threads' events overlap
        case_.act(tick, sim);
        const tidemark::LpId receiver = sim.random().integer(0U, sim.lps() - 1);
        sim.send(receiver, next_time(sim), Tick{tick.hops + 1});
    }

private:
    static constexpr double lookahead = 0.25;
    static double next_time(tidemark::Context& sim) { return sim.now() + lookahead + sim.random().exponential(0.75); }

    Case case_;
};

// A program's first argument names its case, and the rest are run options.
inline std::string_view case_name(int argc, char** argv) { return argc > 1 ? argv[1] : ""; }

template <class Case>
int run_case(int argc, char** argv) {
    return tidemark::run<Ticker<Case>>(argc - 1, argv + 1);
}
