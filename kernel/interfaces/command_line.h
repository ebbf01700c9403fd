// The flags of a model whose command line Tidemark reads: the run options, and the model's own.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "kernel/run/settings.h"

namespace CLI {
class App;
}

namespace tidemark::kernel {

// All members throw UsageError.
class CommandLine {
public:
    CommandLine();
    ~CommandLine();
    CommandLine(const CommandLine&) = delete;
    CommandLine& operator=(const CommandLine&) = delete;

    void describe(std::string description);
    void add_switch(const std::string& name, bool& value, const std::string& help);
    void add_value(const std::string& name, const std::string& kind, const std::string& help,
                   const std::string& initial, std::function<void(const std::string&)> take);

    // Applies the variables and then the flags to `settings`, which holds the model's defaults. Exits after --help.
    void parse(int argc, const char* const* argv, Settings& settings);

private:
    std::unique_ptr<CLI::App> app_;
};

}  // namespace tidemark::kernel
