// PCS: a GSM network of hexagonal cells, with power regulation, fading and hand-offs.
#include "cell.h"

namespace {

double percent(unsigned long part, unsigned long whole) {
    return whole == 0 ? 0 : 100 * static_cast<double>(part) / static_cast<double>(whole);
}

void print_totals(const pcs::Counts& totals) {
    std::printf("\n%lu events\n", totals.events);
    std::printf("%lu calls offered, %lu blocked (%.2f%%)\n", totals.offered, totals.blocked,
                percent(totals.blocked, totals.offered));
    std::printf("%lu hand-offs, %lu dropped (%.2f%%)\n", totals.handed_in, totals.dropped,
                percent(totals.dropped, totals.handed_in));
    std::printf("%lu calls completed, %lu in progress\n", totals.completed, totals.in_progress);
    if (totals.set_up == 0) return;
    std::printf("mean transmit power %.1f mW; %.2f%% of set-ups missed the target SIR at full power\n",
                1000 * totals.power / static_cast<double>(totals.set_up), percent(totals.at_full_power, totals.set_up));
}

}  // namespace

int main(int argc, char** argv) {
    pcs::Options options;
    tidemark::Simulation simulation("PCS: a GSM network. Each LP is a hexagonal cell, and times are in seconds.");
    simulation.default_lps(1024);
    simulation.default_end(300);
    simulation.option("--channels", options.channels, "Channels in each cell", 1, 1'000'000);
    simulation.option("--utilisation", options.utilisation, "Offered load, as a share of the channels", 1e-6, 100);
    simulation.option("--call-duration", options.call_duration, "Mean length of a call", 1e-3);
    simulation.option("--residence", options.residence, "Mean time that a phone stays in a cell", 1e-3);
    simulation.option("--print-share", options.print_share, "Share of events that print a line", 0, 1);
    simulation.option("--peak-share", options.peak_share, "A higher share, which is reached in mid-run", 0, 1);
    std::string line = "float";
    simulation.option("--line", line, "What a line's format converts: float, integer or nothing");
    std::string statistics = "none";
    simulation.option("--statistics", statistics, "Where every event adds to the network's: none, globals or central");
    bool open_end = false;
    simulation.option("--open-end", open_end,
                      "Leave the end time out of the heading, so that a saved run can end later");
    simulation.parse(argc, argv);
    if (statistics == "globals") options.statistics = pcs::Keeping::globals;
    if (statistics == "central") options.statistics = pcs::Keeping::central;
    if (statistics != "none" && options.statistics == pcs::Keeping::none)
        tidemark::Simulation::refuse("--statistics: expected none, globals or central");
    const tidemark::LpId centres = options.statistics == pcs::Keeping::central ? 1 : 0;
    options.cells = simulation.lps() - centres;
    if (options.cells == 0) tidemark::Simulation::refuse("--statistics central needs at least 2 LPs");
    if (line != "float" && line != "integer" && line != "nothing") {
        std::fputs("tidemark: --line: expected float, integer or nothing\n", stderr);
        return 2;
    }
    options.line = line == "float" ? pcs::Line::floats : line == "integer" ? pcs::Line::integers : pcs::Line::text;
    if (options.peak_share > options.print_share) options.peak_time = simulation.end() / 2;

    pcs::Counts totals;
    simulation.add<pcs::Cell>(options.cells, &options, &totals);
    if (centres != 0) simulation.add<pcs::Centre>(centres);
    std::printf("PCS: %u cells of %u channels, %g%% offered load", options.cells, options.channels,
                100 * options.utilisation);
    if (!open_end) std::printf(", %g s", simulation.end());
    std::printf("\n\n");
    const int status = simulation.run();
    if (status != 0) return status;
    print_totals(totals);
    if (options.statistics == pcs::Keeping::none) return 0;
    std::printf("the network counted %lu calls, %lu hand-offs and %.17g W\n", pcs::network.calls,
                pcs::network.hand_offs, pcs::network.power);
    return 0;
}
