#include "kernel/interfaces/classic/topology_file.h"

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <nlohmann/json.hpp>

#include "kernel/base/usage_error.h"

namespace tidemark::classic {
namespace {

using nlohmann::json;

[[noreturn]] void reject(const std::string& cause) { throw kernel::UsageError(cause); }

const json& member(const json& file, const char* key) {
    if (!file.contains(key)) reject(std::string("it has no \"") + key + "\"");
    return file[key];
}

int choice(const json& file, const std::string& key, std::initializer_list<const char*> names) {
    const json& value = member(file, key.c_str());
    const auto* found = std::ranges::find_if(names, [&](const char* name) { return value == name; });
    if (found != names.end()) return static_cast<int>(found - names.begin());
    std::string expected;
    for (const char* name : names) expected.append(expected.empty() ? "" : ", ").append(name);
    reject("its \"" + key + "\" is " + value.dump() + "; expected one of " + expected);
}

double value_in(const json& cell, int type, unsigned region) {
    const double value = cell.is_number() ? cell.get<double>() : -2;
    if (type == TOPOLOGY_COSTS && value == -1) return Topology::no_link;
    if (value < 0)
        reject("region " + std::to_string(region) + " has the value " + cell.dump() + "; expected 0 or more");
    return type == TOPOLOGY_OBSTACLES ? static_cast<double>(value == 1) : value;
}

std::vector<double> values_in(const json& rows, const Topology& topology) {
    if (!rows.is_array() || rows.size() != topology.regions())
        reject("its \"values\" must have an entry for each of the " + std::to_string(topology.regions()) + " regions");
    std::vector<double> values;
    for (unsigned region = 0; region < topology.regions(); ++region) {
        const json row = topology.type() == TOPOLOGY_OBSTACLES ? json::array({rows[region]}) : rows[region];
        // ROOT-Sim leaves out the costs of the links to a graph's last region.
        const bool lacks_last = topology.type() == TOPOLOGY_COSTS && topology.has_column_per_region() &&
                                row.size() + 1 == topology.columns();
        if (!row.is_array() || (row.size() != topology.columns() && !lacks_last))
            reject("region " + std::to_string(region) + " must have " + std::to_string(topology.columns()) + " values");
        for (const json& cell : row) values.push_back(value_in(cell, topology.type(), region));
        if (lacks_last) values.push_back(Topology::no_link);
    }
    return values;
}

}  // namespace

Topology read_topology(_topology_settings_t settings, unsigned lps) {
    const std::string name = std::string("the topology file ") + settings.topology_path + ": ";
    try {
        std::ifstream stream(settings.topology_path);
        if (!stream) reject(std::strerror(errno));
        const json file = json::parse(stream, nullptr, true, /*ignore_comments=*/true);
        if (choice(file, "type", {"obstacles", "costs", "probabilities"}) != settings.type)
            reject("its \"type\" is not that of the model's topology_settings");
        settings.default_geometry =
            TOPOLOGY_HEXAGON +
            choice(file, "geometry", {"hexagons", "squares", "ring", "bidring", "torus", "star", "graph"});
        const json& regions = member(file, "regions_count");
        if (!regions.is_number_unsigned()) reject("its \"regions_count\" must be a whole number");
        if (const std::uint64_t needed = regions.get<std::uint64_t>() + settings.out_of_topology; needed != lps)
            reject("it needs --lp " + std::to_string(needed));
        Topology topology(settings, lps);
        topology.set_values(values_in(member(file, "values"), topology));
        return topology;
    } catch (const std::exception& error) {
        throw kernel::UsageError(name + error.what());
    }
}

}  // namespace tidemark::classic
