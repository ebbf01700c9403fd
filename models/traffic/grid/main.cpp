// The grid form of Traffic: cars cross a city of four-way intersections, each to a destination of its own.
#include "intersection.h"

namespace {

void print_totals(const grid::Counts& totals) {
    std::printf("\n%lu cars set out, %lu arrived, %lu are on the road\n", totals.started, totals.finished,
                totals.started - totals.finished);
    std::printf("full lanes caused %lu detours and %lu waits\n", totals.detours, totals.waits);
    if (totals.finished == 0) return;
    const auto trips = static_cast<double>(totals.finished);
    std::printf("the mean trip took %.1f s and %.3f blocks, where %.3f would do\n", totals.seconds / trips,
                static_cast<double>(totals.blocks) / trips, static_cast<double>(totals.shortest_blocks) / trips);
}

}  // namespace

// What `tidemark-traffic --grid` runs in place of its `main`.
extern "C" int traffic_grid_main(int argc, char** argv) {
    grid::Options options;
    bool chosen = false;
    tidemark::Simulation simulation("Traffic on a grid. Each LP is an intersection, and times are in seconds.");
    simulation.default_lps(48 * 48);
    simulation.option("--grid", chosen, "Run this form of the model");
    simulation.option("--cars", options.cars, "Cars that set out from each intersection", 1, 100'000);
    simulation.option("--lane-capacity", options.lane_capacity, "Cars that a lane holds", 1);
    simulation.option("--mean-interval", options.mean_interval, "Mean time to queue, to cross, and to drive a block",
                      1e-6, 1e9);
    simulation.option("--print-share", options.print_share, "Share of finished trips that print their route", 0, 1);
    simulation.parse(argc, argv);

    const grid::City city(simulation.lps());
    grid::Counts totals;
    simulation.add<grid::Intersection>(simulation.lps(), options, city, &totals);
    std::printf("Traffic: a grid of %ld by %ld intersections, with %u cars at each\n\n", city.columns(), city.rows(),
                options.cars);
    const int status = simulation.run();
    if (status == 0) print_totals(totals);
    return status;
}
