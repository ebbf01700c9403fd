// The flags of a model whose command line Tidemark reads: the run options, and the model's own.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "kernel/run/settings.h"

namespace CLI {
class App;
class Option;
}  // namespace CLI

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
    // Gives an option of the model's another value. `name` has no dashes. False if there is none.
    bool set(const std::string& name, const std::string& value) const;

private:
    void add_run_option(const RunOption& option);

    std::unique_ptr<CLI::App> app_;
    std::map<const CLI::Option*, std::function<void(const std::string&)>> setters_;  // of the model's options
};

}  // namespace tidemark::kernel
