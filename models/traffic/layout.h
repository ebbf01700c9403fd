/* A network laid out on LPs: one for each junction, and one or more for each road. */
#pragma once

#include "network.h"

enum { MOST_PLACES = 1 << 20 };

/* A way into a place. */
struct way {
    unsigned place;
    unsigned entrance; /* which of that place's own ways leads back */
};

/* What one LP simulates. */
struct place {
    const struct element* element;
    double start_km; /* along its road */
    double km;
    unsigned way_count; /* a piece of road has two: towards its road's `from`, then towards its `to` */
    struct way* ways;
};

struct layout {
    struct place* places;
    unsigned count;
};

/* How many places it takes for no piece of road to be longer than `km`. */
double places_for(const struct network* network, double km);

/* Cuts the roads so that the longest piece is as short as can be. `count` is at least the network's. */
struct layout lay_out(const struct network* network, unsigned count);
void free_layout(struct layout* layout);
