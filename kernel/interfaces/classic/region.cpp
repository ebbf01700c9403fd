// A region's events, and what it knows of its neighbours.
#include "kernel/interfaces/classic/region.h"

#include <tidemark/model.h>

#include "kernel/interfaces/classic/running.h"
#include "kernel/interfaces/refuse.h"

namespace tidemark::classic {
namespace {

// So that each neighbour's is aligned for any type.
std::size_t room_per_neighbour() {
    constexpr std::size_t alignment = alignof(std::max_align_t);
    return (agent_settings.neighbour_data_size + alignment - 1) / alignment * alignment;
}

// The payload is the sender's number, and then its data.
void on_neighbour_changed(Region& region, const std::byte* payload) {
    unsigned sender = 0;
    memcpy(&sender, payload, sizeof sender);
    for (unsigned direction = 0; direction < DirectionsCount(); ++direction) {
        if (GetReceiver(region.self, static_cast<direction_t>(direction), false) != sender) continue;
        memcpy(&region.of_neighbours[direction * room_per_neighbour()], payload + sizeof sender,
               agent_settings.neighbour_data_size);
    }
}

void tell_neighbours(Region& region) {
    const std::size_t size = agent_settings.neighbour_data_size;
    if (region.tracked == nullptr || size == 0) return;
    std::byte* published = region.published.data() + sizeof region.self;
    if (memcmp(published, region.tracked, size) == 0) return;
    memcpy(published, region.tracked, size);
    for (unsigned direction = 0; direction < DirectionsCount(); ++direction) {
        // Only on a ring is a region not a neighbour of its neighbour.
        const unsigned watcher = topology.geometry() == TOPOLOGY_RING
                                     ? (region.self + RegionsCount() - 1) % RegionsCount()
                                     : GetReceiver(region.self, static_cast<direction_t>(direction), false);
        if (watcher == DIRECTION_INVALID) continue;
        tidemark_send(watcher, region.now, neighbour_changed, region.published.data(),
                      static_cast<unsigned>(region.published.size()), 0);
    }
}

}  // namespace

Region* make_region(unsigned self) {
    auto* region = new Region{self};
    if (agent_settings.neighbour_data_size == 0) return region;
    region->published.resize(sizeof self + agent_settings.neighbour_data_size);
    memcpy(region->published.data(), &self, sizeof self);
    region->of_neighbours.resize(DirectionsCount() * room_per_neighbour());
    return region;
}

void release_region(Region* region) { delete region; }

void process_in_region(Region& region, simtime_t now, unsigned type, void* payload, unsigned size) {
    region.now = now;
    region.next_in_iteration = 0;
    switch (type) {
        case neighbour_changed: return on_neighbour_changed(region, static_cast<const std::byte*>(payload));
        case value_changed: return on_value_changed(region, payload);
        case arrival: on_arrival(region, static_cast<const std::byte*>(payload)); break;
        case departure: on_departure(region, payload); break;
        default: call_model(type, payload, size);
    }
    tell_neighbours(region);
}

}  // namespace tidemark::classic

using namespace tidemark::classic;

void TrackNeighbourInfo(void* data) {
    Region& region = region_for_agents("TrackNeighbourInfo");
    if (region.self >= RegionsCount()) tidemark::kernel::refuse("it called TrackNeighbourInfo, but is no region");
    region.tracked = data;
}

int GetNeighbourInfo(direction_t direction, unsigned* neighbour, void** data) {
    Region& region = region_for_agents("GetNeighbourInfo");
    const unsigned found = GetReceiver(region.self, direction, false);
    if (found == DIRECTION_INVALID) return -1;
    *neighbour = found;
    *data = region.of_neighbours.data() + direction * room_per_neighbour();
    return 0;
}
