// A small model whose `main` has the habit that $HABIT names.
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <latch>
#include <thread>
#include <tidemark/tidemark.hpp>

namespace {

using tidemark::Context;
using tidemark::Simulation;

std::string habit;
double mean = 1;
std::string label = "plain";
bool doubled = false;
std::vector<long> kept;  // Its block lies in the heap of an LP.
long total = 0;

struct Walker {
    struct Hop {};

    std::vector<double> times;

    static void start(Context& sim) { sim.send(sim.self(), sim.random().exponential(mean), Hop{}); }
    void on(const Hop& /*hop*/, Context& sim) {
        times.push_back(sim.now());
        if (habit == "keeps") {
            kept.resize(std::max<std::size_t>(kept.size(), 4 + Simulation::runs_begun() / 2 * 100));
            kept[sim.self() % 4] += static_cast<long>(times.size());
        }
        if (sim.random().bernoulli(0.02)) std::printf("%u at %.3f\n", sim.self(), sim.now());
        sim.send(sim.random().integer(0U, sim.lps() - 1), sim.now() + 0.25 + sim.random().exponential(mean), Hop{});
    }
    void finish() const {
        tidemark::measure("hops", static_cast<double>((total += std::ssize(times)) * (doubled ? 2 : 1)));
    }
};

void declare(Simulation& simulation) {
    simulation.default_lps(16);
    simulation.default_end(50);
    simulation.option("--mean", mean, "", 0.001, 1000);
    simulation.option("-l,--label", label, "");
    simulation.option("--doubled", doubled, "");
}

int run_once(Simulation& simulation) {
    total = 0;
    simulation.add<Walker>(simulation.lps());
    return simulation.run();
}

int usual(int argc, char** argv) {
    std::puts("before the options");
    std::ofstream early;
    if (habit == "early") early.open("early.txt"), early << "heading\n";
    Simulation simulation;
    declare(simulation);
    int own = 0;
    if (habit == "clashes") simulation.option("--replications", own, "");
    simulation.parse(argc, argv);
    long inherited = 0;
    if (habit == "chains" || habit == "reads") std::ifstream("last.txt") >> inherited;
    if (habit == "hangs" && simulation.replication() == 3)
        std::ofstream("hanging").close(), simulation.default_end(1e18);
    const int status = run_once(simulation);
    std::printf("%s: %ld hops, after %ld and %d\n", label.c_str(), total, inherited, own);
    std::fprintf(stderr, "replication %lu\n", simulation.replication());
    if (habit == "chains") std::ofstream("last.txt") << total;
    if (habit == "appends") std::ofstream("all.txt", std::ios::app) << total << '\n';
    if (habit == "names") tidemark::measure("=1+1, \"quoted\"", 1);
    early << total << '\n';
    return habit == "fails" && simulation.replication() == 2 ? 5 : status;
}

int calls(int argc, char** argv) {
    Simulation simulation;
    declare(simulation);
    simulation.default_replications(3);
    simulation.default_sweep("mean=1,2");
    for (const Simulation::Estimate& one : simulation.study(argc, argv, [&] { return run_once(simulation); }))
        std::printf("%s with %s: %zu values, %g\n", one.measure.c_str(), one.options.at("mean").c_str(),
                    one.values.size(), one.mean);
    return 0;
}

int loops(int argc, char** argv) {
    std::ofstream rows("rows.txt");
    std::vector<double> values;
    for (std::uint64_t replication = 0; replication < 6; ++replication) {
        Simulation simulation;
        declare(simulation);
        simulation.parse(argc, argv);
        simulation.set_replication(replication);
        if (habit == "stalls" && replication == 3) std::ofstream("hanging").close(), simulation.default_end(1e18);
        run_once(simulation);
        values.push_back(Simulation::measures().at("hops"));
        rows << values.back() << '\n';
    }
    for (const long sum : kept) rows << sum << ' ';
    std::printf("hops: %g\n", Simulation::estimate(values).mean);
    return 0;
}

// Prints how many different addresses the first LP has had.
int reuses(int argc, char** argv) {
    static std::set<std::size_t> places;
    struct Placed : Walker {
        void finish() const { places.insert(~reinterpret_cast<std::size_t>(this)); }
    };
    for (int run = 0; run < 40; ++run) {
        Simulation simulation;
        simulation.parse(argc, argv);
        simulation.add<Placed>(1);
        simulation.add<Walker>(8);
        simulation.default_end(20);
        simulation.run();
        places = std::set(places);
    }
    std::fprintf(stderr, "%zu", places.size());
    return 0;
}

int twice_at_once(int /*argc*/, char** /*argv*/) {
    static std::latch begun(1);
    static std::latch tried(1);
    struct Waiter {
        static void start() { begun.count_down(), tried.wait(); }
    };
    const std::jthread other([] {
        begun.wait();
        Simulation simulation;
        simulation.default_end(1);
        std::printf("status %d\n", run_once(simulation));
        tried.count_down();
    });
    Simulation simulation;
    simulation.add<Waiter>(1);
    return simulation.run();
}

}  // namespace

int main(int argc, char** argv) {
    const char* chosen = std::getenv("HABIT");
    habit = chosen != nullptr ? chosen : "";
    if (habit == "calls") return calls(argc, argv);
    if (habit == "loops" || habit == "keeps" || habit == "stalls") return loops(argc, argv);
    if (habit == "reuses") return reuses(argc, argv);
    return habit == "threads" ? twice_at_once(argc, argv) : usual(argc, argv);
}
