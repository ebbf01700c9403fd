// Runs the test models, and reads the numbers that they print.
#pragma once

#include <sstream>

#include "support/outcome.h"

namespace tidemark::test {

using Row = std::vector<double>;

// The numbers on each line of `text` whose first word is `kind`.
inline std::vector<Row> rows(const std::string& text, const std::string& kind) {
    std::vector<Row> found;
    std::istringstream lines(text);
    for (std::string line; std::getline(lines, line);) {
        if (!line.starts_with(kind + " ")) continue;
        std::istringstream words(line.substr(kind.size()));
        Row& row = found.emplace_back();
        for (double number = 0; words >> number;) row.push_back(number);
    }
    return found;
}

inline Command model(const std::string& name, std::vector<std::string> arguments = {}) {
    arguments.insert(arguments.begin(), built("tests/kernel/classic/" + name));
    return {arguments};
}

inline void expect_same_on_threads(const Command& command) {
    const Outcome expected = run(command.sequential());
    EXPECT_EQ(expected.status, 0) << expected.err;
    EXPECT_TRUE(same(expected, run(command.on_threads(1))));
    for (const unsigned threads : {2U, 4U})
        EXPECT_TRUE(same_despite_rollbacks(expected, run(command.on_threads(threads).shuffled("1"))))
            << threads << " threads";
}

}  // namespace tidemark::test
