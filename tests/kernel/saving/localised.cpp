// Its last LP makes the global locale and that of std::cout, which so lie in its heap.
#include <iostream>
#include <locale>
#include <sstream>
#include <tidemark/tidemark.hpp>

constexpr tidemark::LpId lps = 8;

struct Semicolons : std::numpunct<char> {
    char do_decimal_point() const override { return ';'; }
};

struct Hop {};

struct Writer {
    static void start(tidemark::Context& sim) { sim.send(sim.self(), 1, Hop{}); }
    static void on(const Hop& hop, tidemark::Context& sim) {
        if (sim.self() == lps - 1 && sim.now() == 2) {
            std::locale::global(std::locale(std::locale::classic(), new Semicolons));
            std::cout.imbue(std::locale());
        }
        std::ostringstream text;
        text << sim.now() + 0.5;
        std::cout << text.str() << ' ' << 1.5 << '\n';
        sim.send((sim.self() + 3) % lps, sim.now() + 1, hop);
    }
};

int main(int argc, char** argv) {
    tidemark::Simulation simulation("Numbers in a locale.");
    simulation.default_end(20);
    simulation.parse(argc, argv);
    simulation.add<Writer>(lps);
    return simulation.run();
}
