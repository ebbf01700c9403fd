// A box office that sells each day's seats. When they are gone, all who queue leave at once for another theatre.
#include <cstdio>
#include <tidemark/modelling.hpp>

struct Theatre {
    struct Party {
        int size;
    };

    tidemark::Resource window{1};
    tidemark::Signal sold_out;
    tidemark::Counter disappointed{"disappointed"};
    int seats = 0;

    static void configure(tidemark::Simulation& simulation) { simulation.default_end(1200); }
    void start(tidemark::Context& sim) {
        days(sim);
        street(sim);
    }
    void on(const Party& party, tidemark::Context& sim) { buy(sim, party); }

    tidemark::Process days(tidemark::Context& sim) {
        for (;;) {
            seats = sim.random().integer(100, 300);
            co_await sim.delay(120);
        }
    }

    tidemark::Process street(tidemark::Context& sim) {
        for (;;) {
            co_await sim.delay(sim.random().exponential(1));
            buy(sim, Party{1 + static_cast<int>(sim.random().choice({3, 5, 1, 1}))});
        }
    }

    tidemark::Process buy(tidemark::Context& sim, Party party) {
        if (seats == 0) co_return disappointed.add(party.size);
        const auto [turn, too_late] = co_await tidemark::any(window.acquire(), sold_out.wait());
        if (too_late) co_return sim.send_after(sim.random().integer(0U, sim.lps() - 1), 10, party);
        co_await sim.delay(sim.random().uniform(0.5, 1.5));
        seats -= std::min(seats, party.size);
        if (seats != 0) co_return;
        std::printf("%8.2f: theatre %u is sold out, with %ld in the queue\n", sim.now(), sim.self(), window.waiting());
        sold_out.notify_all();
    }

    void finish(tidemark::Context& sim) const {
        std::printf("theatre %u turned %ld away\n", sim.self(), disappointed.total());
    }
};

int main(int argc, char** argv) { return tidemark::run<Theatre>(argc, argv); }
