// The results of a study, from a file of --results or --stats.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace tidemark::tools {

struct Estimates {
    struct Row {
        std::vector<std::string> options;  // a value for each swept name
        std::string measure;
        double mean, half_width;  // NaN if there is none
        double replications;
    };

    std::string program;
    std::vector<std::string> swept;
    std::vector<Row> rows;
    bool is_complete = true;
    bool has_statistics = false;  // The file is one of --stats.
};

// `text` is the file's. Empty if it is not a study's. Throws std::runtime_error with the cause.
std::optional<Estimates> read_estimates(const std::string& path, const std::string& text);

}  // namespace tidemark::tools
