// Machines that break down. A repair takes the mechanic away from servicing, and needs a spare from the next shop.
#include <cstdio>
#include <tidemark/modelling.hpp>

struct Shop {
    struct Order {
        tidemark::LpId from;
    };
    struct Spare {};

    tidemark::Resource mechanic{1};
    tidemark::Store<Spare> spares;
    tidemark::Counter parts{"parts"};

    static void configure(tidemark::Simulation& simulation) { simulation.default_end(10'000); }
    void start(tidemark::Context& sim) {
        for (int number = 0; number < 5; ++number) wear(sim, machine(sim, number));
        spares.try_put(Spare{});
        servicing(sim);
    }
    static void on(const Order& order, tidemark::Context& sim) { sim.send_after(order.from, 20, Spare{}); }
    void on(const Spare& spare, tidemark::Context& /*sim*/) { spares.try_put(spare); }

    tidemark::Process machine(tidemark::Context& sim, int number) {
        for (;; parts.add()) {
            auto work = co_await sim.delay(sim.random().uniform(8, 12));
            while (work.interrupted()) {
                std::printf("%8.2f: machine %d of shop %u breaks\n", sim.now(), number, sim.self());
                co_await repair(sim);
                work = co_await sim.delay(work.remaining());
            }
        }
    }

    static tidemark::Process wear(tidemark::Context& sim, tidemark::Process machine) {
        for (;;) {
            co_await sim.delay(200 + sim.random().exponential(200));
            machine.interrupt();
        }
    }

    tidemark::Process repair(tidemark::Context& sim) {
        sim.send_after((sim.self() + 1) % sim.lps(), 1, Order{sim.self()});
        co_await spares.get();
        const auto at_work = co_await mechanic.acquire({.priority = 1, .preempt = true});
        co_await sim.delay(25);
    }

    tidemark::Process servicing(tidemark::Context& sim) {
        for (;;) {
            for (double left = 60; left > 0;) {
                const auto at_work = co_await mechanic.acquire();
                left = (co_await sim.delay(left)).remaining();
            }
        }
    }

    void finish(tidemark::Context& sim) const { std::printf("shop %u made %ld parts\n", sim.self(), parts.total()); }
};

int main(int argc, char** argv) { return tidemark::run<Shop>(argc, argv); }
