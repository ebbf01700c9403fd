#include "network.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "support.h"
#include "text.h"

enum section { NO_SECTION, JUNCTIONS, ROADS };
enum { JUNCTION_CELLS = 3, ROAD_CELLS = 4 };

struct reader {
    const char* path;
    unsigned line;
    enum section section;
    size_t room;
    struct network network;
};

#define BAD_ROW(reader, at, format, ...) refuse("%s, line %u: " format, (reader)->path, at, __VA_ARGS__)

static double number_in(const struct reader* reader, const char* cell, const char* what, double least, double most) {
    double value = 0;
    const bool is_number = read_number(cell, &value);
    if (!is_number && strchr(cell, ',') != NULL) {
        BAD_ROW(reader, reader->line, "%s is '%s', which is ambiguous; write it without a comma", what, cell);
    }
    const bool is_ramp = reader->section == JUNCTIONS;
    if (is_number && ((least <= value && value <= most) || (is_ramp && value == NO_RAMP))) return value;
    BAD_ROW(reader, reader->line, "%s is '%s'; expected a number from %g to %g%s", what, cell, least, most,
            is_ramp ? ", or -1 for no ramp" : "");
}

static double probability_in(const struct reader* reader, char* cell) {
    char* last = cell + strlen(cell) - 1;
    if (*last != '%') return number_in(reader, cell, "the leaving probability", 0, 1);
    *last = '\0';
    return number_in(reader, cell, "the leaving percentage", 0, 100) / 100;
}

static void add_row(struct reader* reader, char** cells) {
    struct element element = {.name = cells[0], .line = reader->line, .is_road = reader->section == ROADS};
    if (element.is_road) {
        element.end_names[0] = cells[1];
        element.end_names[1] = cells[2];
        element.km = number_in(reader, cells[3], "the length in km", 0.001, 100000);
    } else {
        element.interarrival = number_in(reader, cells[1], "the time between cars", 0.001, 1e9);
        element.leaving = probability_in(reader, cells[2]);
    }
    struct network* network = &reader->network;
    if (network->count == reader->room) {
        reader->room = 2 * reader->room + 64;
        network->elements = resized(network->elements, reader->room, sizeof element);
    }
    network->elements[network->count++] = element;
}

static bool are_titles(char** cells, size_t count) {
    return strcasecmp(cells[0], "name") == 0 && strpbrk(cells[count - 1], "0123456789") == NULL;
}

static void read_row(struct reader* reader, char* line) {
    if (reader->line == 1 && strncasecmp(line + strspn(line, " \""), "sep=", 4) == 0) return; /* Excel's hint */
    char* cells[ROAD_CELLS];
    const size_t wanted = reader->section == ROADS ? ROAD_CELLS : JUNCTION_CELLS;
    const size_t count = split_cells(line, cells, wanted);
    if (count == 0) return;
    if (count == 1 && strcasecmp(cells[0], "[INTERSECTIONS]") == 0) {
        reader->section = JUNCTIONS;
    } else if (count == 1 && strcasecmp(cells[0], "[ROUTES]") == 0) {
        reader->section = ROADS;
    } else if (reader->section == NO_SECTION || cells[0][0] == '[') {
        BAD_ROW(reader, reader->line, "expected [INTERSECTIONS], [ROUTES] or a # comment, but found '%s'", cells[0]);
    } else if (count != wanted) {
        BAD_ROW(reader, reader->line, "expected %zu cells (%s), but found %zu", wanted,
                reader->section == ROADS ? "name, from, to, km" : "name, time between cars, leaving probability",
                count);
    } else if (!are_titles(cells, count)) {
        add_row(reader, cells);
    }
}

static int by_name(const void* a, const void* b) {
    return strcasecmp((*(struct element* const*)a)->name, (*(struct element* const*)b)->name);
}

struct element* find_element(const struct network* network, const char* name) {
    const struct element* key = &(struct element){.name = name};
    struct element** found = bsearch(&key, network->by_name, network->count, sizeof(struct element*), by_name);
    return found != NULL ? *found : NULL;
}

static void index_names(struct reader* reader) {
    struct network* network = &reader->network;
    network->by_name = resized(NULL, network->count, sizeof(struct element*));
    for (size_t i = 0; i < network->count; ++i) network->by_name[i] = &network->elements[i];
    qsort(network->by_name, network->count, sizeof(struct element*), by_name);
    for (struct element** pair = network->by_name; pair + 1 < network->by_name + network->count; ++pair) {
        if (by_name(pair, pair + 1) != 0) continue;
        const size_t later = pair[1]->line > pair[0]->line ? 1 : 0;
        BAD_ROW(reader, pair[later]->line, "the name '%s' is already used in line %u", pair[later]->name,
                pair[1 - later]->line);
    }
}

/* A road that names itself as an end means the one other road that names it, if there is just one. */
static size_t continuation_of(const struct reader* reader, size_t road, size_t other_end) {
    const struct network* network = &reader->network;
    size_t found = 0;
    size_t candidates = 0;
    for (size_t i = 0; i < network->count; ++i) {
        const struct element* other = &network->elements[i];
        if (i == road || i == other_end || !other->is_road) continue;
        if (other->ends[0] != road && other->ends[1] != road) continue;
        found = i;
        ++candidates;
    }
    if (candidates == 1) return found;
    BAD_ROW(reader, network->elements[road].line, "the road '%s' ends at itself", network->elements[road].name);
}

static void connect_roads(struct reader* reader) {
    struct network* network = &reader->network;
    size_t roads = 0;
    for (size_t i = 0; i < network->count; ++i) {
        struct element* road = &network->elements[i];
        roads += road->is_road;
        for (int side = 0; road->is_road && side < 2; ++side) {
            const struct element* end = find_element(network, road->end_names[side]);
            if (end == NULL) BAD_ROW(reader, road->line, "no junction or road is named '%s'", road->end_names[side]);
            road->ends[side] = (size_t)(end - network->elements);
        }
    }
    if (roads == 0 || roads == network->count) {
        refuse("%s has no rows under %s", reader->path, roads == network->count ? "[INTERSECTIONS]" : "[ROUTES]");
    }
    for (size_t i = 0; i < network->count; ++i) {
        struct element* road = &network->elements[i];
        for (int side = 0; road->is_road && side < 2; ++side) {
            if (road->ends[side] == i) road->ends[side] = continuation_of(reader, i, road->ends[1 - side]);
        }
    }
}

struct network read_network(const char* path) {
    struct reader reader = {.path = path != NULL ? path : "the default network"};
    char* rest =
        path != NULL ? read_text(path) : strcpy(resized(NULL, strlen(default_network) + 1, 1), default_network);
    reader.network.text = rest;
    for (reader.line = 1; rest != NULL; ++reader.line) read_row(&reader, strsep(&rest, "\n"));
    index_names(&reader);
    connect_roads(&reader);
    return reader.network;
}

void free_network(struct network* network) {
    free(network->text);
    free(network->elements);
    free(network->by_name);
}

void print_network(const struct network* network) {
    const struct element* all = network->elements;
    puts("[INTERSECTIONS]\n# name, seconds between cars, leaving probability");
    for (const struct element* it = all; it != all + network->count; ++it) {
        if (!it->is_road) printf("%s, %.15g, %.15g\n", it->name, it->interarrival, it->leaving);
    }
    puts("\n[ROUTES]\n# name, from, to, km");
    for (const struct element* it = all; it != all + network->count; ++it) {
        if (it->is_road) printf("%s, %s, %s, %.15g\n", it->name, all[it->ends[0]].name, all[it->ends[1]].name, it->km);
    }
}

/* Returns whether the way from `from` through `to` is the shortest yet, and within `radius`. */
static bool shorten(const struct network* network, double* km, size_t from, size_t to, double radius) {
    const double through = km[from] + network->elements[to].km;
    if (through >= km[to] || through > radius) return false;
    km[to] = through;
    return true;
}

void heat_region(struct network* network, const struct element* centre, double radius, double factor) {
    double* km = resized(NULL, network->count, sizeof *km); /* to each element's far side */
    for (size_t i = 0; i < network->count; ++i) km[i] = &network->elements[i] == centre ? 0 : INFINITY;
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < network->count; ++i) {
            for (int side = 0; network->elements[i].is_road && side < 2; ++side) {
                changed |= shorten(network, km, network->elements[i].ends[side], i, radius);
                changed |= shorten(network, km, i, network->elements[i].ends[side], radius);
            }
        }
    }
    for (size_t i = 0; i < network->count; ++i) {
        if (km[i] <= radius && network->elements[i].interarrival > 0) network->elements[i].interarrival /= factor;
    }
    free(km);
}
