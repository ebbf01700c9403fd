#include "tools/deliver.h"

#include <fmt/format.h>
#include <poll.h>

#include "common/complain.h"
#include "outputd/link/uplink.h"

namespace tidemark::tools {
namespace {

namespace fs = std::filesystem;

std::set<fs::path> find_spools(const std::vector<std::string>& folders) {
    std::set<fs::path> spools;
    for (const std::string& folder : folders) {
        if (!fs::is_directory(folder)) throw std::invalid_argument("there is no spool at " + folder);
        if (link::is_spool(folder)) spools.insert(folder);
        for (const auto& entry : fs::directory_iterator(folder)) {
            if (link::is_spool(entry)) spools.insert(entry);
        }
    }
    return spools;
}

void deliver_one(const Contact& collector, const std::string& new_name, const fs::path& folder) {
    link::Backlog spool(folder);
    const std::string run = new_name.empty() ? spool.label().sender.run : new_name;
    const std::string endpoint = collector.endpoint.empty() ? spool.label().endpoint : collector.endpoint;
    const link::Variables flags_first = [&](std::string_view name) -> const char* {
        if (name == "TIDEMARK_KEY") return collector.key.c_str();
        if (name == "TIDEMARK_COLLECTOR_KEY") return collector.collector_key.c_str();
        return std::getenv(std::string(name).c_str());
    };
    link::Uplink uplink(link::route_to_collector(endpoint, run, {}, ".", flags_first), std::move(spool));
    for (uplink.service(); !uplink.done(); uplink.service()) {
        pollfd input{uplink.descriptor(), POLLIN, 0};
        poll(&input, 1, static_cast<int>(uplink.longest_sleep().count()));
    }
    if (!uplink.delivered()) throw std::runtime_error(uplink.trouble() + "; the spool stays in " + folder.string());
    fmt::print("delivered {} to {} as {}\n", folder.string(), endpoint, run);
}

}  // namespace

int deliver(const Contact& collector, const std::string& run, const std::vector<std::string>& folders) {
    const auto spools = find_spools(folders);
    if (spools.empty()) fmt::print("nothing to deliver\n");
    int status = 0;
    for (const fs::path& spool : spools) {
        try {
            deliver_one(collector, run, spool);
        } catch (const std::runtime_error& failure) {
            complain(failure.what());
            status = status_failed;
        }
    }
    return status;
}

}  // namespace tidemark::tools
