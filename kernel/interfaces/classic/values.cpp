// Changes to the values of a topology. Each LP has its own view, which events of the same time keep up to date.
#include <tidemark/model.h>

#include "kernel/interfaces/classic/region.h"
#include "kernel/interfaces/classic/running.h"
#include "kernel/interfaces/refuse.h"

namespace tidemark::classic {
namespace {

struct Change {
    std::size_t place;
    double value;
};

}  // namespace

void on_value_changed(Region& region, const void* payload) {
    const auto [place, value] = *static_cast<const Change*>(payload);
    region.changed_values[place] = value;
}

void store(unsigned* place, unsigned value) { *place = value; }

}  // namespace tidemark::classic

using namespace tidemark::classic;
using tidemark::kernel::refuse;

void SetValueTopology(unsigned from, unsigned to, double value) {
    Region* region = running_region();
    if (region == nullptr || !topology.can_change())
        refuse("SetValueTopology needs a handler, and write_enabled in the model's topology_settings");
    if (!(value >= 0)) refuse("it called SetValueTopology with the value %g; expected 0 or more", value);
    const Change change{topology.checked_place("SetValueTopology", from, to),
                        topology.type() == TOPOLOGY_OBSTACLES ? static_cast<double>(value > 0) : value};
    on_value_changed(*region, &change);
    // To this LP too, so that all agree on which of two changes at one time came last.
    const bool concerns_all = topology.type() != TOPOLOGY_PROBABILITIES;
    for (unsigned lp = concerns_all ? 0 : from; lp < (concerns_all ? n_prc_tot : from + 1); ++lp)
        tidemark_send(lp, region->now, value_changed, &change, sizeof change, 0);
}
