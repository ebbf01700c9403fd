/* Traffic's options, and the scenario that they describe. */
#define _GNU_SOURCE /* for asprintf */
#include <ROOT-Sim.h>
#include <math.h>

#include "scenario.h"
#include "support.h"

struct scenario scenario;

/* The other form of the model, in grid/. It has options of its own. */
int traffic_grid_main(int argc, char** argv);

static const double default_duration = 12 * 3600;
static const double longest_duration = 1e10;
static const double balanced_km = 5;

static const char* network_path;
static const char* hot_name;
static double interarrival;
static double hot_radius;
static double hot_factor;
static bool balanced;
static bool only_print;

static const struct number {
    const char* name;
    const char* unit;
    double* value;
    double initial, least, most;
    const char* help;
} numbers[] = {
    {"interarrival", "S", &interarrival, 0, 0.001, 1e9, "Mean time between cars at every ramp, in place of the file's"},
    {"erlang", "K", &scenario.erlang_order, 2, 1, 1000, "Order of the Erlang distribution of the time between cars"},
    {"hot-radius", "KM", &hot_radius, 50, 0, 1e9, "How far the hot region reaches by road"},
    {"hot-factor", "X", &hot_factor, 3, 0.001, 1000, "How many times as many cars enter in the hot region"},
    {"speed", "KM/H", &scenario.speed, 110, 1, 1000, "Mean speed"},
    {"speed-deviation", "KM/H", &scenario.speed_deviation, 20, 0, 1000, "Standard deviation of the speed"},
    {"density", "CARS", &scenario.density, 200, 0.001, 1e9, "Cars that fit on a km of road"},
    {"accident-rate", "N", &scenario.accident_rate, 10, 0, 1e6, "Accidents in a million km driven, on half-full roads"},
    {"accident-spread", "X", &scenario.accident_spread, 0.2, 0.001, 1000,
     "Standard deviation of the risk around half full, as a share of full"},
    {"accident-duration", "S", &scenario.accident_duration, 3600, 60, 1e9, "Mean time that an accident closes a road"},
    {"accident-deviation", "S", &scenario.accident_deviation, 1800, 0, 1e9, "Standard deviation of a closure"},
    {"report-every", "S", &scenario.report_period, 3600, 0, 1e10, "Time between reports; 0 for only the last"},
};

enum { NUMBERS = sizeof numbers / sizeof *numbers, OTHERS = 7 };
enum { NETWORK = 0x100, PRINT_NETWORK, BALANCED, HOT, TRACE, FUEL, GRID, FIRST_NUMBER };

/* main adds the numbers. */
static struct argp_option options[OTHERS + NUMBERS + 1] = {
    {"network", NETWORK, "FILE", 0, "The road network (default: a built-in island)", 0},
    {"print-network", PRINT_NETWORK, NULL, 0, "Print the network as a file would give it, and exit", 0},
    {"balanced", BALANCED, NULL, 0, "Cut roads into LPs of at most 5 km; --lps N cuts them evenly into N in all", 0},
    {"hot", HOT, "JUNCTION", 0, "Make the region around this junction hot", 0},
    {"trace", TRACE, NULL, 0, "Print a line for each trip", 0},
    {"fuel", FUEL, NULL, 0, "Add up the fuel that cars burn, which visits every car of a place at each event", 0},
    {"grid", GRID, NULL, 0, "Simulate a city grid instead; see --grid --help", 0},
};

static const struct number* number_for(int key) {
    return key >= FIRST_NUMBER && key < FIRST_NUMBER + NUMBERS ? &numbers[key - FIRST_NUMBER] : NULL;
}

static void set_number(const struct number* number, const char* text) {
    char* end = NULL;
    const double value = strtod(text, &end);
    const bool whole = number->value == &scenario.erlang_order;
    const bool in_range = number->least <= value && value <= number->most;
    if (end == text || *end != '\0' || !in_range || (whole && value != floor(value))) {
        refuse("--%s=%s: expected a %snumber from %g to %g", number->name, text, whole ? "whole " : "", number->least,
               number->most);
    }
    *number->value = value;
}

static void set_load(struct network* network) {
    for (size_t i = 0; interarrival > 0 && i < network->count; ++i) {
        if (network->elements[i].interarrival > 0) network->elements[i].interarrival = interarrival;
    }
    if (hot_name == NULL) return;
    const struct element* centre = find_element(network, hot_name);
    if (centre == NULL || centre->is_road) refuse("--hot=%s: no junction has this name; see --print-network", hot_name);
    heat_region(network, centre, hot_radius, hot_factor);
}

static unsigned count_lps(const struct network* network) {
    const double lps = n_prc_tot != 0 ? n_prc_tot : places_for(network, balanced ? balanced_km : INFINITY);
    if (lps > MOST_PLACES) refuse("Traffic runs on at most %d LPs, not %.0f", MOST_PLACES, lps);
    if (lps < (double)network->count) {
        refuse("--lps=%.0f: this network needs at least %zu, one for each junction and road", lps, network->count);
    }
    return (unsigned)lps;
}

static void set_up(void) {
    scenario.network = read_network(network_path);
    set_load(&scenario.network);
    if (only_print) {
        print_network(&scenario.network);
        if (fflush(stdout) != 0) refuse("cannot write to stdout");
        exit(EXIT_SUCCESS);
    }
    n_prc_tot = count_lps(&scenario.network);
    scenario.layout = lay_out(&scenario.network, n_prc_tot);
    scenario.duration = tidemark_end_time != INFTY ? tidemark_end_time : default_duration;
    if (scenario.duration > longest_duration) refuse("Traffic simulates at most %g seconds", longest_duration);
    tidemark_end_time = INFTY; /* The last report is an event at the end time itself. */
}

static error_t parse(int key, char* text, struct argp_state* state) {
    (void)state;
    switch (key) {
        case NETWORK: network_path = text; break;
        case PRINT_NETWORK: only_print = true; break;
        case BALANCED: balanced = true; break;
        case HOT: hot_name = text; break;
        case TRACE: scenario.trace = true; break;
        case FUEL: scenario.fuel = true; break;
        case GRID: refuse("write --grid in full");
        case ARGP_KEY_ARG: refuse("unexpected argument '%s'; give a network with --network FILE", text);
        case ARGP_KEY_END: set_up(); break;
        default:
            if (number_for(key) == NULL) return ARGP_ERR_UNKNOWN;
            set_number(number_for(key), text);
    }
    return 0;
}

static char* with_default(int key, const char* help, void* input) {
    (void)input;
    const struct number* number = number_for(key);
    char* longer = NULL;
    if (number == NULL || number->initial == 0 || asprintf(&longer, "%s (default: %g)", help, number->initial) < 0) {
        return (char*)help;
    }
    return longer;
}

struct argp model_argp = {
    .options = options,
    .parser = parse,
    .doc =
        "Cars on a highway network, with jams, accidents and queues. Times are in seconds. A run lasts 12 hours "
        "unless --end says otherwise, with one LP for each junction and road.",
    .help_filter = with_default,
};

int main(int argc, char** argv) {
    for (int i = 1; i < argc; ++i) {
        if (strcmp(argv[i], "--grid") == 0) return traffic_grid_main(argc, argv);
    }
    for (int i = 0; i < NUMBERS; ++i) {
        const struct number* number = &numbers[i];
        *number->value = number->initial;
        options[OTHERS + i] = (struct argp_option){number->name, FIRST_NUMBER + i, number->unit, 0, number->help, 0};
    }
    const int status = tidemark_classic_main(argc, argv);
    free_layout(&scenario.layout);
    free_network(&scenario.network);
    return status;
}
