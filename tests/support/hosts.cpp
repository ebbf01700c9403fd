#include "support/hosts.h"

namespace tidemark::test {

bool Hosts::possible() { return Process({{"unshare", "--map-root-user", "--net", "--uts", "true"}}).wait() == 0; }

Hosts::Hosts(unsigned count) {
    for (unsigned host = 0; host < count; ++host) {
        const std::string stay = "hostname host" + std::to_string(host) + " && echo ready && exec sleep infinity";
        Command command{{"unshare", "--net", "--uts", "sh", "-c", stay}};
        if (host == 0) command.words.insert(command.words.begin() + 1, "--map-root-user");
        const Process& kept = keepers_.emplace_back(host == 0 ? command : on(0, command));
        eventually([&] { return !kept.out().empty() || !kept.err().empty(); });
        if (kept.out().empty()) throw std::runtime_error("cannot make a host: " + kept.err());
        configure(host, "link set lo up");
    }
}

Command Hosts::on(unsigned host, Command command) const {
    command.words.insert(command.words.begin(), {"nsenter", "--user", "--net", "--uts", "--preserve-credentials",
                                                 "--target", std::to_string(keeper(host))});
    return command;
}

void Hosts::configure(unsigned host, const std::string& words) const {
    Process ip(on(host, {{"sh", "-c", "PATH=$PATH:/sbin ip " + words}}));
    if (ip.wait() != 0) throw std::runtime_error("ip " + words + ": " + ip.err());
}

void Hosts::cable(const std::string& name, unsigned subnet, unsigned first, unsigned second) const {
    configure(first, "link add " + name + " type veth peer name " + name + " netns " + std::to_string(keeper(second)));
    for (const unsigned host : {first, second}) {
        configure(host,
                  "address add 10.77." + std::to_string(subnet) + "." + std::to_string(host + 1) + "/24 dev " + name);
        configure(host, "link set " + name + " up");
    }
}

}  // namespace tidemark::test
