// Airport: planes fly between neighbouring airports, and circle while the runway is taken.
#include <cerrno>
#include <cstring>
#include <fstream>
#include <iomanip>
#include <iostream>

#include "airport.h"

namespace {

using airport::Report;

double mean_holding(const Report& report) {
    return report.landings == 0 ? 0 : report.holding / static_cast<double>(report.landings);
}

void print_totals(const std::vector<Report>& reports) {
    Report all;
    const Report* worst = &reports.front();
    for (const Report& report : reports) {
        all.departures += report.departures;
        all.arrivals += report.arrivals;
        all.landings += report.landings;
        all.holding += report.holding;
        all.queued += report.queued;
        all.parked += report.parked;
        if (report.longest_queue > worst->longest_queue) worst = &report;
    }
    std::cout << '\n' << all.departures << " departures and " << all.landings << " landings\n";
    std::cout << "a plane circled for " << mean_holding(all) << " min on average\n";
    std::cout << "the longest queue was " << worst->longest_queue << " planes, at " << worst->code << '\n';
    std::cout << all.parked << " planes are on the ground, " << all.queued << " circling or landing, and "
              << all.departures - all.arrivals << " on their way\n";
}

void write_table(std::ostream& table, const std::vector<Report>& reports) {
    table << "airport,departures,landings,mean_holding,longest_queue,on_the_ground\n";
    for (const Report& report : reports) {
        table << report.code << ',' << report.departures << ',' << report.landings << ',' << mean_holding(report) << ','
              << report.longest_queue << ',' << report.parked << '\n';
    }
}

}  // namespace

int main(int argc, char** argv) {
    airport::Options options;
    std::string csv;
    tidemark::Simulation simulation("Airport: planes queue for runways. Each LP is an airport; times are in minutes.");
    simulation.default_lps(1024);
    simulation.default_end(3 * 24 * 60);
    simulation.option("--planes", options.planes, "Planes that each airport starts with", 1, 10'000);
    simulation.option("--flight-time", options.flight_time, "Mean length of a flight", 1e-3, 1e9);
    simulation.option("--landing-time", options.landing_time, "How long a landing takes the runway", 0, 1e9);
    simulation.option("--ground-time", options.ground_time, "Mean stay at a gate", 0, 1e9);
    simulation.option("--curfew", options.curfew, "No plane takes off from this time on", 0, options.curfew);
    simulation.option("--legs", options.legs, "Flights in a tour", 1, 1000);
    simulation.option("--print-share", options.print_share, "Share of tours that print a line", 0, 1);
    simulation.option("--csv", csv, "Write a row for each airport to this file");
    bool open_end = false;
    simulation.option("--open-end", open_end,
                      "Leave the end time out of the heading, so that a saved run can end later");
    simulation.parse(argc, argv);

    std::ofstream table;
    if (!csv.empty()) table.open(csv);
    if (!table) tidemark::Simulation::refuse("cannot write to " + csv + ": " + std::strerror(errno));

    std::vector<Report> reports;
    simulation.add<airport::Airport>(simulation.lps(), options, &reports);
    std::cout << "Airport: " << simulation.lps() << " airports with " << options.planes << " planes each";
    if (!open_end) std::cout << ", for " << simulation.end() << " min";
    std::cout << "\n\n" << std::fixed << std::setprecision(2);
    if (const int status = simulation.run(); status != 0) return status;
    print_totals(reports);
    if (csv.empty()) return 0;
    write_table(table, reports);
    if (!table.flush()) tidemark::Simulation::refuse("cannot write to " + csv + ": " + std::strerror(errno));
}
