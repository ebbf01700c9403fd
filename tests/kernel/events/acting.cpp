// A model whose events hand over actions at commit. --habit says what else they do.
#include <algorithm>
#include <cstdio>
#include <fstream>
#include <tidemark/tidemark.hpp>

namespace {

using tidemark::Context;

std::string habit;
std::vector<std::string> rows;
std::map<unsigned, long> by_lp;
std::vector<long> table(20'000);
bool is_enough = false;
long hops = 0;
FILE* trace = nullptr;
std::ofstream stream;

struct Walker {
    struct Hop {};

    long visits = 0;
    long seen_enough = 0;

    static void start(Context& sim) { hop(sim); }
    static void hop(Context& sim) {
        const double delay = habit == "ties" ? sim.random().integer(1, 3) : 0.25 + sim.random().exponential(1);
        sim.send_after(sim.random().integer(0U, sim.lps() - 1), delay, Hop{});
    }

    void on(const Hop& /*hop*/, Context& sim) {
        ++visits;
        if (habit == "reads" || habit == "throws") ++hops;
        seen_enough += is_enough ? 1 : 0;
        if (sim.random().bernoulli(0.1)) std::printf("%.4f before %u\n", sim.now(), sim.self());
        if (sim.random().bernoulli(0.2)) act(sim);
        if (sim.random().bernoulli(0.1)) std::printf("%.4f after %u\n", sim.now(), sim.self());
        if (habit == "peeks" && sim.random().bernoulli(0.001))
            std::printf("%zu, last %s\n", rows.size(), rows.back().c_str());
        hop(sim);
    }

    void act(Context& sim) {
        sim.at_commit(
            [lp = sim.self()](std::string row, std::size_t place) {
                std::printf("row %zu: %s\n", rows.size(), row.c_str());
                std::fprintf(trace, "%ld %ld\n", ++by_lp[lp], ++table[place]);
                rows.push_back(std::move(row));
            },
            "the visit numbered " + std::to_string(visits), sim.random().integer(std::size_t{0}, table.size() - 1));
        sim.at_commit([](const std::string& text) { std::fputs(text.c_str(), trace); }, "and then\n");
        if (habit == "streams") sim.at_commit([time = sim.now()] { stream << time << '\n'; });
        if (sim.now() > 500 && sim.random().bernoulli(0.01)) act_oddly(sim);
    }

    void act_oddly(Context& sim) {
        long local = visits;
        if (habit == "flags") sim.at_commit([] { is_enough = !is_enough; });
        if (habit == "reads") sim.at_commit([] { std::printf("%ld hops\n", hops); });
        if (habit == "this") sim.at_commit([this] { std::printf("%ld visits\n", visits += 1000); });
        if (habit == "tells") sim.at_commit([] { std::printf("at byte %ld\n", std::ftell(trace)); });
        if (habit == "exits") sim.at_commit([] { std::exit(7); });
        if (habit == "throws") sim.at_commit([] { throw std::runtime_error("from an action"); });
        if (habit == "crashes") sim.at_commit([] { std::abort(); });
        if (habit == "dangles") sim.at_commit([&local] { std::printf("%ld\n", local); });
        if (habit == "sends") sim.at_commit([] { tidemark_send(0, 1e9, 1, nullptr, 0, 0); });
    }

    bool can_end() const { return habit == "votes" && visits > 700; }
    void finish(Context& sim) const {
        sim.at_commit(
            [count = visits, enough = seen_enough] { std::printf("%ld %ld of %zu\n", count, enough, rows.size()); });
    }
};

}  // namespace

int main(int argc, char** argv) {
    tidemark::Simulation simulation;
    simulation.option("--habit", habit, "");
    simulation.default_end(2000);
    simulation.parse(argc, argv);
    simulation.add<Walker>(32);
    trace = std::fopen("trace.txt", "w");
    stream.open("stream.txt");
    rows.emplace_back("first");
    try {
        simulation.run();
    } catch (const std::exception& failure) {
        std::printf("caught %s\n", failure.what());
    }
    std::printf("%zu rows, %ld hops, at most %ld\n", rows.size(), hops, std::ranges::max(table));
}
