#include "layout.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "support.h"

/* A junction has ramps and slip roads that take time to drive through. */
static const double junction_km = 1;

/* The places of one element. They are consecutive. */
struct span {
    unsigned first; /* UINT_MAX until it is placed */
    unsigned count;
};

static double pieces_of(const struct element* element, double km) { return fmax(1, ceil(element->km / km)); }

double places_for(const struct network* network, double km) {
    double count = 0;
    for (size_t i = 0; i < network->count; ++i) count += pieces_of(&network->elements[i], km);
    return count;
}

static struct span* share_out(const struct network* network, unsigned count) {
    double too_short = 1e-12;
    double long_enough = 1e6;
    for (int step = 0; step < 64; ++step) {
        const double km = sqrt(too_short * long_enough);
        *(places_for(network, km) > count ? &too_short : &long_enough) = km;
    }
    /* Roads of equal length tie, and the first of them get the places that are left. */
    double spare = count - places_for(network, long_enough);
    struct span* spans = resized(NULL, network->count, sizeof *spans);
    for (size_t i = 0; i < network->count; ++i) {
        const double pieces = pieces_of(&network->elements[i], long_enough);
        const double extra = fmin(spare, pieces_of(&network->elements[i], too_short) - pieces);
        spare -= extra;
        spans[i] = (struct span){UINT_MAX, (unsigned)(pieces + extra)};
    }
    return spans;
}

static void add_places(struct layout* layout, const struct element* element, struct span* span) {
    if (span->first != UINT_MAX) return;
    span->first = layout->count;
    const double km = element->is_road ? element->km / span->count : junction_km;
    for (unsigned piece = 0; piece < span->count; ++piece)
        layout->places[layout->count++] = (struct place){.element = element, .start_km = piece * km, .km = km};
}

static void add_way(struct place* place, struct way way) {
    place->ways = resized(place->ways, place->way_count + 1, sizeof way);
    place->ways[place->way_count++] = way;
}

static unsigned place_at(const struct span* span, unsigned side) { return span->first + side * (span->count - 1); }

/* The way out of one end of a road. If that is a junction, it also gets its way back. */
static struct way way_out(struct layout* layout, const struct network* network, const struct span* spans, size_t road,
                          unsigned side) {
    const size_t end = network->elements[road].ends[side];
    const struct element* next = &network->elements[end];
    if (!next->is_road) {
        struct place* junction = &layout->places[spans[end].first];
        add_way(junction, (struct way){place_at(&spans[road], side), side});
        return (struct way){spans[end].first, junction->way_count - 1};
    }
    /* A car keeps its direction, unless the next road is written the other way round. */
    const unsigned entrance = next->ends[side] == road && next->ends[1 - side] != road ? side : 1 - side;
    return (struct way){place_at(&spans[end], entrance), entrance};
}

struct layout lay_out(const struct network* network, unsigned count) {
    const struct element* elements = network->elements;
    struct span* spans = share_out(network, count);
    struct layout layout = {resized(NULL, count, sizeof(struct place)), 0};
    /* A junction is numbered beside its first road, so that neighbours tend to share a thread. */
    for (size_t i = 0; i < network->count; ++i) {
        if (!elements[i].is_road) continue;
        const size_t in_order[] = {elements[i].ends[0], i, elements[i].ends[1]};
        for (int k = 0; k < 3; ++k) add_places(&layout, &elements[in_order[k]], &spans[in_order[k]]);
    }
    for (size_t i = 0; i < network->count; ++i) {
        add_places(&layout, &elements[i], &spans[i]); /* a junction without roads */
        if (!elements[i].is_road) continue;
        const unsigned first = place_at(&spans[i], 0);
        const unsigned last = place_at(&spans[i], 1);
        for (unsigned at = first; at <= last; ++at) {
            add_way(&layout.places[at], at > first ? (struct way){at - 1, 1} : way_out(&layout, network, spans, i, 0));
            add_way(&layout.places[at], at < last ? (struct way){at + 1, 0} : way_out(&layout, network, spans, i, 1));
        }
    }
    free(spans);
    return layout;
}

void free_layout(struct layout* layout) {
    for (unsigned i = 0; i < layout->count; ++i) free(layout->places[i].ways);
    free(layout->places);
}
