// Two network namespaces with a cable between them. A user namespace lets any user make them.
#pragma once

#include "support/outcome.h"

namespace tidemark::test {

class TwoNodes : public testing::Test {
protected:
    void SetUp() override {
        if (run({{"unshare", "--map-root-user", "--net", "true"}}).status != 0) {
            GTEST_SKIP() << "this user cannot make network namespaces";
        }
        const std::string stay = "echo ready; exec sleep infinity";
        add_node({{"unshare", "--map-root-user", "--net", "sh", "-c", stay}});
        add_node(on(0, {{"unshare", "--net", "sh", "-c", stay}}));
        configure(0, "link add cable type veth peer name cable netns " + std::to_string(nodes_.back()->id()));
        for (const unsigned node : {0U, 1U}) {
            configure(node, "address add 10.77.0." + std::to_string(node + 1) + "/24 dev cable");
            configure(node, "link set cable up");
            configure(node, "link set lo up");
        }
    }

    Command on(unsigned node, Command command) const {
        command.words.insert(command.words.begin(), {"nsenter", "--user", "--net", "--preserve-credentials", "--target",
                                                     std::to_string(nodes_.at(node)->id())});
        return command;
    }

    void configure(unsigned node, const std::string& words) const {
        const Outcome outcome = run(on(node, {{"sh", "-c", "PATH=$PATH:/sbin ip " + words}}));
        ASSERT_EQ(outcome.status, 0) << outcome.err;
    }

    bool has_bytes_in_transit(unsigned node) const {
        return run(on(node, {{"sh", "-c", "ss -Htn | awk '$3 > 1000 { found = 1 } END { exit !found }'"}})).status == 0;
    }

private:
    void add_node(const Command& command) {
        const Process& node = *nodes_.emplace_back(std::make_unique<Process>(command));
        ASSERT_TRUE(eventually([&] { return !node.out().empty() || !node.err().empty(); }));
        ASSERT_EQ(node.err(), "");
    }

    std::vector<std::unique_ptr<Process>> nodes_;
};

}  // namespace tidemark::test
