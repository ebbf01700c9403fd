/* A road network as its file gives it. docs/models/traffic.md describes the format. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* For a junction without ramps, in place of `interarrival` or `leaving`. */
#define NO_RAMP (-1.0)

/* One row: a junction or a road. */
struct element {
    const char* name;
    unsigned line;
    bool is_road;

    double interarrival; /* mean seconds between cars that enter */
    double leaving;      /* the probability that a car leaves */

    const char* end_names[2];
    size_t ends[2]; /* junctions, or the roads that continue this one */
    double km;
};

struct network {
    char* text; /* the names point into it */
    struct element* elements;
    size_t count;
    struct element** by_name;
};

extern const char default_network[];

/* A null `path` gives the default network. Ends the process if the file has a mistake. */
struct network read_network(const char* path);
void free_network(struct network* network);
void print_network(const struct network* network);

/* Null if there is none. Letter case does not count. */
struct element* find_element(const struct network* network, const char* name);

/* Divides `interarrival` by `factor` at every junction within `radius` km of road from `centre`. */
void heat_region(struct network* network, const struct element* centre, double radius, double factor);
