// Queues that theory has solved. Each LP is a station with exponential service, and a share goes on to the next.
#include <tidemark/modelling.hpp>

namespace {

struct Station {
    static inline unsigned servers = 1;
    static inline double rate = 0.5;
    static inline double urgent_rate = 0;
    static inline double onward = 0;

    struct Customer {};

    tidemark::Resource service{servers, {.queue = "queue"}};
    tidemark::Quantiles stay{"stay", {0.9}};
    tidemark::Tally urgent_stay{"urgent_stay"};
    tidemark::TimeWeighted present;

    explicit Station(tidemark::Context& sim) : present("present_" + std::to_string(sim.self())) {}

    static void configure(tidemark::Simulation& simulation) {
        simulation.option("--servers", servers, "");
        simulation.option("--rate", rate, "Arrivals from outside, at the first station");
        simulation.option("--urgent-rate", urgent_rate, "The same, of those that preempt");
        simulation.option("--onward", onward, "");
    }
    void start(tidemark::Context& sim) {
        if (sim.self() == 0) arrivals(sim, rate, 0);
        if (urgent_rate > 0) arrivals(sim, urgent_rate, 1);
    }
    void on(const Customer& /*customer*/, tidemark::Context& sim) { visit(sim, 0); }

    tidemark::Process arrivals(tidemark::Context& sim, double its_rate, int priority) {
        while (co_await sim.delay(sim.random().exponential(1 / its_rate))) visit(sim, priority);
    }

    tidemark::Process visit(tidemark::Context& sim, int priority) {
        const double arrived = sim.now();
        present.add(1);
        for (double left = sim.random().exponential(1); left > 0;) {
            const auto server = co_await service.acquire({.priority = priority, .preempt = true});
            left = (co_await sim.delay(left)).remaining();
        }
        present.add(-1);
        priority == 0 ? stay.record(sim.now() - arrived) : urgent_stay.record(sim.now() - arrived);
        if (sim.random().bernoulli(onward)) sim.send((sim.self() + 1) % sim.lps(), sim.now(), Customer{});
    }
};

}  // namespace

int main(int argc, char** argv) { return tidemark::run<Station>(argc, argv); }
