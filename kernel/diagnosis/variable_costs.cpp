#include "kernel/diagnosis/variable_costs.h"

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

#include "common/process_local.h"

namespace tidemark::kernel {
namespace {

TIDEMARK_PROCESS_LOCAL std::map<const char*, VariableCost>* costs = nullptr;

}  // namespace

VariableCost& cost_of(const char* name) {
    if (costs == nullptr) costs = new std::map<const char*, VariableCost>;
    return (*costs)[name];
}

std::vector<VariableCost> take_costliest_variables() {
    constexpr std::size_t most = 10;
    const std::unique_ptr<std::map<const char*, VariableCost>> taken(std::exchange(costs, nullptr));
    if (!taken) return {};
    std::vector<VariableCost> list;
    for (const auto& [name, cost] : *taken) list.push_back({name, cost.rollbacks, cost.runs_alone});
    std::ranges::stable_sort(list, std::greater{},
                             [](const VariableCost& cost) { return std::pair(cost.rollbacks, cost.runs_alone); });
    list.resize(std::min(list.size(), most));
    return list;
}

}  // namespace tidemark::kernel
