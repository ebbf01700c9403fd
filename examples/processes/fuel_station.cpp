// Fuel stations that call for a tanker when they run low. One depot serves them all.
#include <cstdio>
#include <tidemark/modelling.hpp>

struct Order {
    tidemark::LpId station;
    double litres;
};
struct Delivery {
    double litres;
};

struct Depot {
    tidemark::Resource tankers;

    explicit Depot(unsigned count) : tankers(count) {}
    void on(const Order& order, tidemark::Context& sim) { trip(sim, order); }

    tidemark::Process trip(tidemark::Context& sim, Order order) {
        const auto tanker = co_await tankers.acquire();
        const double way = sim.random().uniform(10, 30);
        sim.send_after(order.station, way, Delivery{order.litres});
        co_await sim.delay(2 * way);
    }
};

struct Station {
    tidemark::Resource pumps{2};
    tidemark::Container tank{{.capacity = 2000, .initial = 2000, .level = "fuel"}};
    tidemark::Store<Delivery> deliveries;
    tidemark::Tally wait{"wait"};

    void start(tidemark::Context& sim) {
        road(sim);
        manager(sim);
    }
    void on(const Delivery& delivery, tidemark::Context& /*sim*/) { deliveries.try_put(delivery); }

    tidemark::Process road(tidemark::Context& sim) {
        for (;;) {
            co_await sim.delay(sim.random().exponential(2));
            car(sim, sim.random().uniform(20, 50));
        }
    }

    tidemark::Process car(tidemark::Context& sim, double litres) {
        const double arrived = sim.now();
        const auto pump = co_await pumps.acquire();
        co_await tank.get(litres);
        wait.record(sim.now() - arrived);
        co_await sim.delay(litres / 20);
    }

    tidemark::Process manager(tidemark::Context& sim) {
        for (;;) {
            co_await tidemark::until([this] { return tank.level() < 600; });
            sim.send_after(0, 1, Order{sim.self(), tank.capacity() - tank.level()});
            const auto delivery = co_await deliveries.get();
            std::printf("%8.2f: station %u is down to %.0f litres\n", sim.now(), sim.self(), tank.level());
            co_await tank.put(delivery->litres);
        }
    }

    void finish(tidemark::Context& sim) const { std::printf("station %u: mean wait %.3f\n", sim.self(), wait.mean()); }
};

int main(int argc, char** argv) {
    tidemark::Simulation simulation("Fuel stations and their depot.");
    simulation.default_lps(4);
    simulation.default_end(1440);
    simulation.parse(argc, argv);
    simulation.add<Depot>(1, simulation.lps() / 2 + 1);
    simulation.add<Station>(simulation.lps() - 1);
    return simulation.run();
}
