#include "report.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "scenario.h"

static double ratio(double part, double whole) { return whole > 0 ? part / whole : 0; }

static void print_time(double now) {
    const uint64_t seconds = (uint64_t)now;
    printf("%02" PRIu64 ":%02d:%02d", seconds / 3600, (int)(seconds / 60 % 60), (int)(seconds % 60));
}

static void print_place(const struct place* place) {
    fputs(place->element->name, stdout);
    if (place->element->is_road && place->km < place->element->km) printf(" at km %.1f", place->start_km);
}

void add_tally(struct tally* sum, const struct tally* part) {
    sum->entered += part->entered;
    sum->left += part->left;
    sum->accidents += part->accidents;
    sum->litres += part->litres;
    sum->trip_km += part->trip_km;
    sum->trip_seconds += part->trip_seconds;
    sum->driving += part->driving;
    sum->queueing += part->queueing;
    sum->km += part->km;
    sum->seconds += part->seconds;
    if (part->longest_queue <= sum->longest_queue) return;
    sum->longest_queue = part->longest_queue;
    sum->longest_queue_place = part->longest_queue_place;
}

void print_heading(void) {
    size_t junctions = 0;
    double km = 0;
    double longest = 0;
    for (unsigned i = 0; i < scenario.layout.count; ++i) {
        const struct place* place = &scenario.layout.places[i];
        junctions += !place->element->is_road;
        if (!place->element->is_road) continue;
        km += place->km;
        longest = fmax(longest, place->km);
    }
    printf("Traffic: %zu junctions and %zu roads of %.0f km in all, on %u LPs of up to %.1f km\n\n", junctions,
           scenario.network.count - junctions, km, scenario.layout.count, longest);
    printf("%-8s %10s %10s %10s %10s %10s %8s\n", "time", "entered", "left", "driving", "queueing", "accidents",
           "km/h");
}

void print_report(double now, const struct tally* sum) {
    print_time(now);
    printf(" %10" PRIu64 " %10" PRIu64 " %10" PRIu64 " %10" PRIu64 " %10" PRIu64 " %8.1f\n", sum->entered, sum->left,
           sum->driving, sum->queueing, sum->accidents, 3600 * ratio(sum->km, sum->seconds));
}

void print_summary(const struct tally* sum) {
    printf("\ncars entered: %" PRIu64 "\ncars left: %" PRIu64 "\ncars on the road: %" PRIu64 "\n", sum->entered,
           sum->left, sum->driving + sum->queueing);
    printf("accidents: %" PRIu64 "\n", sum->accidents);
    printf("mean trip km: %.2f\n", ratio(sum->trip_km, (double)sum->left));
    printf("mean trip minutes: %.2f\n", ratio(sum->trip_seconds / 60, (double)sum->left));
    if (scenario.fuel) printf("litres of fuel: %.1f\n", sum->litres);
    printf("longest queue: %" PRIu64, sum->longest_queue);
    if (sum->longest_queue > 0) {
        fputs(" cars, ", stdout);
        print_place(&scenario.layout.places[sum->longest_queue_place]);
    }
    putchar('\n');
}

void print_news(double now, const struct place* place, const char* format, ...) {
    print_time(now);
    fputs("   ", stdout);
    print_place(place);
    fputs(": ", stdout);
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}
