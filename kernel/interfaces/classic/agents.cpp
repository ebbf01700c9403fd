// The agents of the classic interface, and their visits.
#include <tidemark/model.h>

#include "kernel/interfaces/classic/region.h"
#include "kernel/interfaces/classic/running.h"
#include "kernel/interfaces/refuse.h"

using tidemark::kernel::refuse;

namespace tidemark::classic {
namespace {

struct Departure {
    agent_t id;
    std::size_t type;
};

// An agent on its way. Its three arrays follow.
struct Traveller {
    agent_t id;
    std::size_t planned, past, data;
};

template <class Item>
std::byte* write_items(std::byte* to, const std::vector<Item>& items) {
    if (!items.empty()) memcpy(to, items.data(), items.size() * sizeof(Item));
    return to + items.size() * sizeof(Item);
}

template <class Item>
const std::byte* read_items(const std::byte* from, std::size_t count, std::vector<Item>& items) {
    items.resize(count);
    if (count != 0) memcpy(items.data(), from, count * sizeof(Item));
    return from + count * sizeof(Item);
}

void send_away(Region& region, agent_t id, unsigned to) {
    const Agent& agent = region.agents.at(id);
    const Traveller traveller{id, agent.planned.size(), agent.past.size(), agent.data.size()};
    std::vector<std::byte> bytes(sizeof traveller + (traveller.planned + traveller.past) * sizeof(Visit) +
                                 traveller.data);
    memcpy(bytes.data(), &traveller, sizeof traveller);
    write_items(write_items(write_items(bytes.data() + sizeof traveller, agent.planned), agent.past), agent.data);
    tidemark_send(to, region.now, arrival, bytes.data(), static_cast<unsigned>(bytes.size()), 0);
    region.agents.erase(id);
}

// It is the next planned visit if that is to this region. Otherwise the agent is passing through.
void visit(Region& region, agent_t id, Agent& agent) {
    unsigned type = agent_settings.traverse_handler;
    if (!agent.planned.empty() && agent.planned.front().region == region.self) {
        type = agent.planned.front().type;
        agent.planned.erase(agent.planned.begin());
    }
    if (agent_settings.keep_history) agent.past.push_back({region.self, type, region.now});
    call_model(type, &id, sizeof id);
}

// Null if it has gone, or has put its departure off.
Agent* due_to_leave(Region& region, agent_t id) {
    const auto found = region.agents.find(id);
    return found != region.agents.end() && found->second.leaves_at <= region.now ? &found->second : nullptr;
}

unsigned next_region(const Region& region, const Agent& agent) {
    if (topology.type() == TOPOLOGY_PROBABILITIES) return FindReceiver();
    if (agent.planned.empty()) return DIRECTION_INVALID;
    const unsigned goal = agent.planned.front().region;
    return goal == region.self ? goal : FindReceiverToward(goal);
}

Agent& agent_for(const char* call, agent_t id) {
    Region& region = region_for_agents(call);
    const auto found = region.agents.find(id);
    if (found == region.agents.end()) refuse("it called %s for agent %llu, which is not in this region", call, id);
    return found->second;
}

auto visit_at(const char* call, std::vector<Visit>& visits, unsigned index) {
    if (index >= visits.size())
        refuse("it called %s for visit %u of an agent that has %zu", call, index, visits.size());
    return visits.begin() + index;
}

Visit plan(const char* call, unsigned region, unsigned type) {
    if (region >= RegionsCount()) refuse("it called %s for region %u; there are %u", call, region, RegionsCount());
    if (type == INIT) refuse("it called %s with the event type INIT", call);
    return {region, type, INFTY};
}

}  // namespace

void on_arrival(Region& region, const std::byte* payload) {
    Traveller traveller{};
    memcpy(&traveller, payload, sizeof traveller);
    Agent& agent = region.agents[traveller.id];
    payload = read_items(payload + sizeof traveller, traveller.planned, agent.planned);
    read_items(read_items(payload, traveller.past, agent.past), traveller.data, agent.data);
    visit(region, traveller.id, agent);
}

void on_departure(Region& region, const void* payload) {
    const auto [id, type] = *static_cast<const Departure*>(payload);
    if (due_to_leave(region, id) == nullptr) return;
    agent_t handlers_copy = id;
    call_model(static_cast<unsigned>(type), &handlers_copy, sizeof id);
    Agent* agent = due_to_leave(region, id);
    const unsigned next = agent != nullptr ? next_region(region, *agent) : DIRECTION_INVALID;
    if (next == DIRECTION_INVALID) return;
    next == region.self ? visit(region, id, *agent) : send_away(region, id, next);
}

}  // namespace tidemark::classic

using namespace tidemark::classic;

agent_t SpawnAgent(unsigned size) {
    Region& region = region_for_agents("SpawnAgent");
    const agent_t id = region.self + region.spawned++ * n_prc_tot;
    Agent& agent = region.agents[id];
    agent.data.resize(size);
    if (agent_settings.keep_history) agent.past.push_back({region.self, INIT, region.now});
    return id;
}

void KillAgent(agent_t id) {
    agent_for("KillAgent", id);
    running_region()->agents.erase(id);
}

void* DataAgent(agent_t id, unsigned* size) {
    Agent& agent = agent_for("DataAgent", id);
    if (size != nullptr) *size = static_cast<unsigned>(agent.data.size());
    return agent.data.data();
}

unsigned CountAgents() { return static_cast<unsigned>(region_for_agents("CountAgents").agents.size()); }

bool IterAgents(agent_t* id) {
    Region& region = region_for_agents("IterAgents");
    const auto next = region.agents.lower_bound(region.next_in_iteration);
    const bool has_next = id != nullptr && next != region.agents.end();
    region.next_in_iteration = has_next ? next->first + 1 : 0;
    if (has_next) *id = next->first;
    return has_next;
}

void ScheduleNewLeaveEvent(simtime_t time, unsigned type, agent_t id) {
    agent_for("ScheduleNewLeaveEvent", id).leaves_at = time;
    const Departure leaving{id, type};
    tidemark_send(running_region()->self, time, departure, &leaving, sizeof leaving, 0);
}

unsigned CountVisits(agent_t id) { return static_cast<unsigned>(agent_for("CountVisits", id).planned.size()); }

void GetVisit(agent_t id, unsigned* region, unsigned* type, unsigned index) {
    const Visit& found = *visit_at("GetVisit", agent_for("GetVisit", id).planned, index);
    *region = found.region;
    *type = found.type;
}

void SetVisit(agent_t id, unsigned region, unsigned type, unsigned index) {
    *visit_at("SetVisit", agent_for("SetVisit", id).planned, index) = plan("SetVisit", region, type);
}

void EnqueueVisit(agent_t id, unsigned region, unsigned type) {
    agent_for("EnqueueVisit", id).planned.push_back(plan("EnqueueVisit", region, type));
}

void AddVisit(agent_t id, unsigned region, unsigned type, unsigned index) {
    std::vector<Visit>& planned = agent_for("AddVisit", id).planned;
    planned.insert(index == planned.size() ? planned.end() : visit_at("AddVisit", planned, index),
                   plan("AddVisit", region, type));
}

void RemoveVisit(agent_t id, unsigned index) {
    std::vector<Visit>& planned = agent_for("RemoveVisit", id).planned;
    planned.erase(visit_at("RemoveVisit", planned, index));
}

unsigned CountPastVisits(agent_t id) { return static_cast<unsigned>(agent_for("CountPastVisits", id).past.size()); }

void GetPastVisit(agent_t id, unsigned* region, unsigned* type, simtime_t* time, unsigned index) {
    std::vector<Visit>& past = agent_for("GetPastVisit", id).past;
    visit_at("GetPastVisit", past, index);
    const Visit& found = past[past.size() - 1 - index];
    *region = found.region;
    *type = found.type;
    *time = found.time;
}
