// Two hosts with a cable between them.
#pragma once

#include "support/hosts.h"
#include "support/outcome.h"

namespace tidemark::test {

class TwoNodes : public testing::Test {
protected:
    void SetUp() override {
        if (!Hosts::possible()) GTEST_SKIP() << "this user cannot make network namespaces";
        hosts_.emplace(2).cable("cable", 0, 0, 1);
    }

    Command on(unsigned node, const Command& command) const { return hosts_->on(node, command); }
    void configure(unsigned node, const std::string& words) const { hosts_->configure(node, words); }

    bool has_bytes_in_transit(unsigned node) const {
        return run(on(node, {{"sh", "-c", "ss -Htn | awk '$3 > 1000 { found = 1 } END { exit !found }'"}})).status == 0;
    }

private:
    std::optional<Hosts> hosts_;
};

}  // namespace tidemark::test
