// Several hosts on this machine, as network namespaces. A user namespace lets any user make them.
#pragma once

#include <list>

#include "support/process.h"

namespace tidemark::test {

// Each has a loopback, and the name "host" followed by its number. They end with this object. All members throw.
class Hosts {
public:
    static bool possible();
    explicit Hosts(unsigned count);

    Command on(unsigned host, Command command) const;
    // Runs `ip` there.
    void configure(unsigned host, const std::string& words) const;
    // Joins two hosts with a device called `name` on each. Host h gets the address 10.77.subnet.(h + 1).
    void cable(const std::string& name, unsigned subnet, unsigned first, unsigned second) const;

private:
    pid_t keeper(unsigned host) const { return std::next(keepers_.begin(), host)->id(); }

    std::list<Process> keepers_;
};

}  // namespace tidemark::test
