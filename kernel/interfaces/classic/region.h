// What an LP keeps if its model has agents, or may change the topology's values. It lies in the LP's heap.
#pragma once

#include <tidemark/classic/ROOT-Sim.h>

#include <cstddef>
#include <map>
#include <vector>

namespace tidemark::classic {

// The types of the libraries' own events.
enum Control : unsigned { arrival = UINT_MAX - 3, departure, neighbour_changed, value_changed };

struct Visit {
    unsigned region;
    unsigned type;
    simtime_t time;  // of a past one
};

struct Agent {
    std::vector<std::byte> data;
    std::vector<Visit> planned;
    std::vector<Visit> past;
    simtime_t leaves_at = -1;
};

struct Region {
    unsigned self;
    simtime_t now = 0;

    std::map<agent_t, Agent> agents{};
    agent_t spawned = 0;
    agent_t next_in_iteration = 0;

    const void* tracked = nullptr;
    std::vector<std::byte> published{};
    std::vector<std::byte> of_neighbours{};  // by direction

    std::map<std::size_t, double> changed_values{};  // by their place in the Topology
};

// Runs the model's handler, or what an event of the libraries' means, and then tells the neighbours what has changed.
void process_in_region(Region& region, simtime_t now, unsigned type, void* payload, unsigned size);
Region* make_region(unsigned self);
void release_region(Region* region);

// These are in agents.cpp and values.cpp.
void on_arrival(Region& region, const std::byte* payload);
void on_departure(Region& region, const void* payload);
void on_value_changed(Region& region, const void* payload);
// For code that is not instrumented.
void store(unsigned* place, unsigned value);

}  // namespace tidemark::classic
