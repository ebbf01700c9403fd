// PHOLD with events of about a microsecond, of which one in a hundred writes a row to SQLite at commit.
#include <sqlite3.h>

#include <cstdio>
#include <tidemark/tidemark.hpp>

namespace {

sqlite3_stmt* insert = nullptr;
double print_share = 0;

struct Station {
    struct Hop {};

    std::uint64_t state = 1;

    void start(tidemark::Context& sim) { sim.send(sim.self(), sim.random().exponential(1), Hop{}); }
    void on(const Hop& /*hop*/, tidemark::Context& sim) {
        for (int step = 0; step < 600; ++step) state = (state ^ state >> 31) * 0x9E3779B97F4A7C15;
        if (sim.random().bernoulli(0.01)) {
            sim.at_commit([time = sim.now(), lp = sim.self(), value = state >> 40] {
                sqlite3_bind_double(insert, 1, time);
                sqlite3_bind_int64(insert, 2, lp);
                sqlite3_bind_int64(insert, 3, static_cast<sqlite3_int64>(value));
                sqlite3_step(insert);
                sqlite3_reset(insert);
            });
        }
        if (sim.random().bernoulli(print_share)) std::printf("%u at %f\n", sim.self(), sim.now());
        const tidemark::LpId next = sim.random().bernoulli(0.25) ? sim.random().integer(0U, sim.lps() - 1) : sim.self();
        sim.send(next, sim.now() + 0.25 + sim.random().exponential(1), Hop{});
    }
};

int print_row(void* /*unused*/, int count, char** values, char** /*names*/) {
    for (int at = 0; at < count; ++at) std::printf("%s%c", values[at], at + 1 < count ? ' ' : '\n');
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    std::string path = "rows.db";
    tidemark::Simulation simulation;
    simulation.option("--database", path, "The file to write");
    simulation.option("--print-share", print_share, "The share of events that print a line", 0, 1);
    simulation.parse(argc, argv);
    sqlite3* database = nullptr;
    if (sqlite3_open(path.c_str(), &database) != SQLITE_OK ||
        sqlite3_exec(database, "DROP TABLE IF EXISTS hops; CREATE TABLE hops(time, lp, value); BEGIN", nullptr, nullptr,
                     nullptr) != SQLITE_OK)
        tidemark::Simulation::refuse(path + ": " + sqlite3_errmsg(database));
    sqlite3_prepare_v2(database, "INSERT INTO hops VALUES(?, ?, ?)", -1, &insert, nullptr);
    simulation.add<Station>(simulation.lps());
    const int status = simulation.run();
    sqlite3_finalize(insert);
    sqlite3_exec(database, "COMMIT; SELECT count(*), total(rowid * time), total(rowid * value) FROM hops", print_row,
                 nullptr, nullptr);
    sqlite3_close(database);
    return status;
}
