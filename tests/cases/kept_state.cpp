// Cases in which an LP's state is large, or lies in memory that `main` made.
#include <array>
#include <cstring>
#include <deque>
#include <list>
#include <map>
#include <memory_resource>
#include <numeric>
#include <sstream>

#include "ticker.h"

namespace {

// Each event changes a little of it, by stores, by the allocator and by libraries.
struct Large {
    std::map<int, std::string> names;
    std::deque<double> queue;
    std::vector<long> growing = std::vector<long>(16'000, 1);
    std::string text = std::string(20'000, 'x');
    std::ostringstream notes;

    void act(const Tick& tick, tidemark::Context& sim) {
        const auto [place, is_new] =
            names.emplace(sim.random().integer(0, 99), std::to_string(sim.now()) + "0123456789");
        std::printf("%s ", place->second.c_str());
        if (!is_new) names.erase(place);
        queue.push_back(sim.now());
        if (queue.size() > 70) queue.pop_front();
        growing.insert(growing.end(), 40, tick.hops);
        const auto at = sim.random().integer(std::size_t{0}, text.size() - 100);
        std::memmove(&text[at], &text[at + 7], sim.random().integer(std::size_t{0}, std::size_t{90}));
        std::snprintf(&text[at], 20, "%d", tick.hops);
        if (tick.hops % 50 == 0) notes << sim.now();
        std::printf("%g %ld %zu %zu\n", queue.front(), std::accumulate(growing.end() - 200, growing.end(), 0L),
                    std::hash<std::string>()(text), notes.view().size());
    }
};

struct Record {
    int visits = 0;
    double last = 0;
    std::vector<int> hops;
};

std::vector<Record> records;

int visit(Record& record, const Tick& tick, const tidemark::Context& sim) {
    std::printf("%d %g\n", record.visits, std::exchange(record.last, sim.now()));
    return record.visits = (record.visits * 3 + tick.hops) % 1000;
}

struct Adopted {
    static void act(const Tick& tick, tidemark::Context& sim) { visit(records[sim.self()], tick, sim); }
};

// Now and then another LP uses it, and follows its pointer into the owner's heap.
struct Contested {
    static void act(const Tick& tick, tidemark::Context& sim) {
        Record& record = records[(sim.self() + (is_due(tick) ? 1 : 0)) % sim.lps()];
        record.hops.push_back(visit(record, tick, sim));
        std::printf("%d\n", record.hops[record.hops.size() / 2]);
    }
};

struct Table {
    int number;

    explicit Table(int its_number) : number(its_number) {}
    ~Table() { std::printf("table %d goes\n", number); }
    Table(const Table&) = delete;
    Table& operator=(const Table&) = delete;
};

std::array<std::shared_ptr<const Table>, 2> tables;
bool reads_count = false;

// NOLINTNEXTLINE(performance-unnecessary-value-param): the copy is what the case is about
[[gnu::noinline]] int number_of(std::shared_ptr<const Table> table) { return table ? table->number : 0; }

// The LPs hold the only references to the first table, and give them up one by one.
struct References {
    std::shared_ptr<const Table> first;
    std::deque<std::shared_ptr<const Table>> kept;

    void start(tidemark::Context& sim) {
        first = sim.self() + 1 < sim.lps() ? tables[0] : std::move(tables[0]);
        kept.assign(20, tables[1]);
    }
    void act(const Tick& /*tick*/, tidemark::Context& sim) {
        std::printf("%d %d\n", number_of(first), number_of(kept.front()));
        kept.push_back(kept.front());
        if (sim.random().bernoulli(0.9)) kept.pop_front();
        if (sim.now() > 200 + 10 * sim.self()) first.reset();
        if (reads_count && sim.random().bernoulli(0.001)) std::printf("%ld\n", tables[1].use_count());
    }
};

struct DefaultResource {
    std::pmr::list<int> queue;
    std::pmr::string text;

    void act(const Tick& tick, tidemark::Context& /*sim*/) {
        queue.push_back(tick.hops);
        if (queue.size() > 5) queue.pop_front();
        text.assign(static_cast<std::size_t>(queue.front() % 60), 'x');
        std::puts(text.c_str());
    }
};

}  // namespace

int main(int argc, char** argv) {
    records.resize(16);
    tables = {std::make_shared<const Table>(1), std::make_shared<const Table>(2)};
    if (case_name(argc, argv) == "large") return run_case<Large>(argc, argv);
    if (case_name(argc, argv) == "adopted") return run_case<Adopted>(argc, argv);
    if (case_name(argc, argv) == "contested") return run_case<Contested>(argc, argv);
    reads_count = case_name(argc, argv) == "use_count";
    if (case_name(argc, argv) == "references" || reads_count) return run_case<References>(argc, argv);
    if (case_name(argc, argv) == "default_resource") return run_case<DefaultResource>(argc, argv);
    return 2;
}
