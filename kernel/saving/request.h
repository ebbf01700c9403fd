// The arguments and variables of a process, split into those that a resumed run may change and the rest.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

namespace tidemark::kernel {

struct Invocation {
    // As the process was started, whatever has been done to its memory since.
    static Invocation of_this_process();

    std::vector<std::string> arguments;  // without the program
    std::vector<std::string> variables;
};

struct Request {
    struct Given {
        std::string option;  // a run option's name
        std::string source;  // the flag or variable
        std::string text;
    };

    // `run_flags` are the names that the model's interface takes as Tidemark's. Null stands for all.
    Request(const Invocation& invocation, const std::set<std::string>* run_flags);

    // The one that counts.
    std::optional<std::string> operator[](std::string_view option) const;

    std::vector<Given> changeable;  // in the order in which they apply
    std::string fixed;              // as on a command line
};

// Makes Tidemark's own variables those of `invocation`, but for the fixed ones. The model's stay as they were saved.
void adopt_variables(const Invocation& invocation);

}  // namespace tidemark::kernel
