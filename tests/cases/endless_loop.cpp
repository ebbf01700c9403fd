// An event that never commits loops for ever. The first argument says what the loop does.
#include <unistd.h>

#include <array>
#include <cstring>

#include "ticker.h"

namespace {

std::string_view loop;

class Looper {
public:
    static void configure(tidemark::Simulation& simulation) { simulation.default_lps(2); }

    // Both events lie within one lookahead of 1, so that every scheduler may start the second.
    void start(tidemark::Context& sim) { sim.send(sim.self(), 1 + 0.5 * sim.self(), Tick{}); }

    void on(const Tick&, tidemark::Context& sim) {
        if (sim.self() == 0) return end_slowly(sim);
        if (loop == "spin")
            for (;;) asm volatile("");
        if (loop == "print")
            for (;;) std::puts("retrying");
        if (loop == "sleep")
            for (;;) usleep(1000);
        if (loop == "memset")
            for (;;) fill_grid();
        if (loop == "memset_stack") fill_stack_for_ever();
    }

private:
    // Gives the other LP time to enter its loop.
    static void end_slowly(tidemark::Context& sim) {
        work(50'000'000);
        std::puts("end");
        sim.stop();
    }

    static void fill_stack_for_ever() {
        for (std::array<char, 1 << 20> local{};;) {
            std::memset(local.data(), 1, local.size());
            asm volatile("" : : "m"(local));
        }
    }

    void fill_grid() {
        std::memset(grid_.data(), 1, grid_.size());
        asm volatile("" ::: "memory");
    }

    std::vector<char> grid_ = std::vector<char>(1 << 20);
};

}  // namespace

int main(int argc, char** argv) {
    loop = case_name(argc, argv);
    return tidemark::run<Looper>(argc - 1, argv + 1);
}
