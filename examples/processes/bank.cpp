// A bank whose customers renege. One who gives up tries the next branch, once.
#include <cstdio>
#include <tidemark/modelling.hpp>

struct Branch {
    struct Customer {
        bool second_try = false;
    };

    tidemark::Resource tellers{2};
    tidemark::Quantiles wait{"wait"};
    tidemark::Counter lost{"lost"};

    static void configure(tidemark::Simulation& simulation) { simulation.default_end(480); }
    void start(tidemark::Context& sim) { door(sim); }
    void on(const Customer& customer, tidemark::Context& sim) { visit(sim, customer); }

    tidemark::Process door(tidemark::Context& sim) {
        for (;;) {
            co_await sim.delay(sim.random().exponential(3));
            visit(sim, Customer{});
        }
    }

    tidemark::Process visit(tidemark::Context& sim, Customer customer) {
        const double arrived = sim.now();
        const auto teller = co_await tellers.acquire({.timeout = sim.random().uniform(4, 12)});
        if (teller) {
            wait.record(sim.now() - arrived);
            co_await sim.delay(sim.random().triangular(2, 4, 10));
        } else if (customer.second_try) {
            std::printf("%7.2f: branch %u loses a customer\n", sim.now(), sim.self());
            lost.add();
        } else {
            sim.send_after((sim.self() + 1) % sim.lps(), 5, Customer{true});
        }
    }

    void finish(tidemark::Context& sim) const {
        std::printf("branch %u: nine in ten waited at most %.2f minutes\n", sim.self(), wait.quantile(0.9));
    }
};

int main(int argc, char** argv) { return tidemark::run<Branch>(argc, argv); }
