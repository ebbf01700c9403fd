// An M/M/1 queue with a million customers, as two processes and a store. Cimba and SimPy have the same benchmark.
#include <cstdio>
#include <tidemark/modelling.hpp>

struct Station {
    static constexpr long customers = 1'000'000;
    static constexpr double arrival_rate = 0.9;
    static constexpr double service_rate = 1;

    tidemark::Store<double> queue;  // times of arrival
    double total_time = 0;
    long served = 0;

    void start(tidemark::Context& sim) {
        arrivals(sim);
        service(sim);
    }

    tidemark::Process arrivals(tidemark::Context& sim) {
        for (long customer = 0; customer < customers; ++customer) {
            co_await sim.delay(sim.random().exponential(1 / arrival_rate));
            co_await queue.put(sim.now());
        }
    }

    tidemark::Process service(tidemark::Context& sim) {
        for (;;) {
            const double arrived = *co_await queue.get();
            co_await sim.delay(sim.random().exponential(1 / service_rate));
            total_time += sim.now() - arrived;
            ++served;
        }
    }

    void finish() const { std::printf("mean time in the system: %f\n", total_time / static_cast<double>(served)); }
};

int main(int argc, char** argv) { return tidemark::run<Station>(argc, argv); }
