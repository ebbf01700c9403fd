// Runs a bundled model, and reads the figures that it prints.
#pragma once

#include <algorithm>
#include <iterator>
#include <sstream>

#include "support/outcome.h"

namespace tidemark::test {

// `line` is a model's name and its options, such as "pcs --lps 4".
inline Command bundled(const std::string& line) {
    std::istringstream words(line);
    Command command{{std::istream_iterator<std::string>(words), {}}};
    std::string& name = command.words.front();
    const bool grid = name == "grid";
    name = built("bin/tidemark-" + (grid ? "traffic" : name));
    if (grid) command.words.emplace_back("--grid");
    return command;
}

inline Outcome run_bundled(const std::string& line) {
    Outcome outcome = run(bundled(line).sequential());
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return outcome;
}

// The number that stands before the last " label" in the output.
inline double figure(const Outcome& outcome, const std::string& label) {
    const std::size_t end = outcome.out.rfind(' ' + label);
    if (end == std::string::npos) throw std::runtime_error("no \"" + label + "\" in:\n" + outcome.out);
    return std::stod(outcome.out.substr(outcome.out.find_last_of(" \n", end - 1) + 1));
}

// The fields of each row but the heading.
inline std::vector<std::vector<std::string>> rows_of(std::string csv) {
    std::ranges::replace(csv, ',', ' ');
    std::istringstream lines(csv.substr(csv.find('\n') + 1));
    std::vector<std::vector<std::string>> rows;
    for (std::string line; std::getline(lines, line);) {
        std::istringstream fields(line);
        rows.emplace_back(std::istream_iterator<std::string>(fields), std::istream_iterator<std::string>());
    }
    return rows;
}

}  // namespace tidemark::test
