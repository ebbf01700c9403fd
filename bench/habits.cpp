// Ordinary ways to write a model that are hard on an optimistic engine. LPs pass tokens on, and a habit says what else
// an event does. Usage: habits HABIT [--work STEPS] [--tokens N] [run options]
#include <unistd.h>

#include <list>
#include <map>
#include <memory_resource>
#include <random>
#include <string_view>
#include <tidemark/tidemark.hpp>

namespace {

using tidemark::Context;

unsigned work_steps = 0;
unsigned tokens = 1;

// A dependent chain of about 2 ns a step.
double worked(double value, unsigned steps) {
    for (unsigned step = 0; step < steps; ++step) value = value * 0.999 + 1;
    return value;
}

struct None {
    static double act(Context& /*sim*/) { return 0; }
};

struct LargeArray {
    std::vector<unsigned char> cells = std::vector<unsigned char>(std::size_t{6} << 20);

    double act(Context& sim) { return ++cells[sim.random().integer(std::size_t{0}, cells.size() - 1)]; }
};

struct SmallNodes {
    static constexpr unsigned keys = 80'000;
    std::map<unsigned, double> nodes;

    SmallNodes() {
        for (unsigned key = 0; key < keys; key += 2) nodes.emplace_hint(nodes.end(), key, 0);
    }
    double act(Context& sim) {
        const auto [place, is_new] = nodes.emplace(sim.random().integer(0U, keys), sim.now());
        if (!is_new) nodes.erase(place);
        return static_cast<double>(nodes.size());
    }
};

struct GrowingState {
    std::vector<double> samples;

    double act(Context& sim) { return samples.emplace_back(sim.now()); }
};

struct DefaultResource {
    std::pmr::list<double> queue;

    double act(Context& sim) {
        if (queue.size() == 5) queue.pop_front();
        return queue.emplace_back(sim.now()) - queue.front();
    }
};

using Table = std::shared_ptr<const std::vector<double>>;
Table table;

// NOLINTNEXTLINE(performance-unnecessary-value-param): the copy is the habit
[[gnu::noinline]] double look_up(Table copy, std::size_t index) { return (*copy)[index % copy->size()]; }

struct SharedTable {
    Table mine = table;

    double act(Context& sim) const { return look_up(mine, sim.self()); }
};

std::vector<double> last_visits;

struct StateInMain {
    static double act(Context& sim) { return sim.now() - std::exchange(last_visits.at(sim.self()), sim.now()); }
};

std::mt19937 generator;

struct GlobalGenerator {
    static double act(Context& /*sim*/) { return std::normal_distribution<double>()(generator); }
};

std::vector<double> all_samples;

struct GlobalContainer {
    static double act(Context& sim) {
        if (sim.random().bernoulli(0.1)) all_samples.push_back(sim.now());
        return 0;
    }
};

struct ForeignCall {
    static double act(Context& sim) {
        if (!sim.random().bernoulli(0.01)) return 0;
        return static_cast<double>(pathconf("/", _PC_PATH_MAX));
    }
};

struct OneBusyLp {
    static double act(Context& sim) { return sim.self() == 3 ? worked(sim.now(), 600 * sim.lps()) : 0; }
};

struct Token {};

template <class Habit>
class Node {
public:
    static void configure(tidemark::Simulation& simulation) {
        simulation.option("--work", work_steps, "Steps of about 2 ns that each event takes");
        simulation.option("--tokens", tokens, "How many each LP starts with");
    }

    static void start(Context& sim) {
        for (unsigned token = 0; token < tokens; ++token) sim.send(sim.self(), sim.random().exponential(1), Token{});
    }
    void on(const Token& /*token*/, Context& sim) {
        sum_ = worked(sum_ + habit_.act(sim), work_steps);
        const tidemark::LpId next = sim.random().bernoulli(0.25) ? sim.random().integer(0U, sim.lps() - 1) : sim.self();
        sim.send(next, sim.now() + 0.1 + sim.random().exponential(1), Token{});
    }
    void finish() const { std::printf("%.17g\n", sum_); }

private:
    Habit habit_;
    double sum_ = 0;
};

template <class Habit>
int run_with(int argc, char** argv) {
    return tidemark::run<Node<Habit>>(argc, argv);
}

}  // namespace

int main(int argc, char** argv) {
    const std::map<std::string_view, int (*)(int, char**)> habits = {{"none", run_with<None>},
                                                                     {"large_array", run_with<LargeArray>},
                                                                     {"small_nodes", run_with<SmallNodes>},
                                                                     {"growing_state", run_with<GrowingState>},
                                                                     {"default_resource", run_with<DefaultResource>},
                                                                     {"shared_table", run_with<SharedTable>},
                                                                     {"state_in_main", run_with<StateInMain>},
                                                                     {"global_generator", run_with<GlobalGenerator>},
                                                                     {"global_container", run_with<GlobalContainer>},
                                                                     {"foreign_call", run_with<ForeignCall>},
                                                                     {"one_busy_lp", run_with<OneBusyLp>}};
    const auto habit = habits.find(argc > 1 ? argv[1] : "");
    if (habit == habits.end()) return std::fputs("usage: habits HABIT [options]\n", stderr), 2;
    table = std::make_shared<const std::vector<double>>(1000, 1.5);
    if (habit->first == "state_in_main") last_visits.resize(1 << 16);
    return habit->second(argc - 1, argv + 1);
}
