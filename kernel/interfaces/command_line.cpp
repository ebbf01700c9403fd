#include "kernel/interfaces/command_line.h"

#include <tidemark/output.h>

#include <CLI/CLI.hpp>

#include "kernel/execution/executor.h"
#include "kernel/saving/run_flags.h"

namespace tidemark::kernel {
namespace {

std::string flag_of(const RunOption& option) { return std::string("--") + option.name; }

template <class Add>
void declaring(const std::string& name, Add&& add) {
    try {
        add();
    } catch (const CLI::ConstructionError&) {
        throw UsageError("the model cannot have an option named " + name + ": the name is taken or not valid");
    }
}

std::string footer_for(std::string program) {
    if (!program.starts_with("./")) program.erase(0, program.rfind('/') + 1);
    return "Each run option is also a variable, such as TIDEMARK_THREADS.\n\nExamples:\n  " + program +
           " --end 100 --seed 7\n  " + program + " --threads 4 --stats run.json && tidemark report run.json\n  " +
           "tidemark compare " + program + " --end 100";
}

// `main` may print before it parses its arguments. The C library passes them to constructors too.
[[gnu::constructor(102)]] void look_for_forward(int argc, char** argv) {
    for (const std::string_view word : std::span(argv, static_cast<std::size_t>(argc))) {
        if (word == "--forward" || word.starts_with("--forward=")) tidemark_expect_forwarding();
    }
}

}  // namespace

CommandLine::CommandLine() : app_(std::make_unique<CLI::App>()) {
    app_->option_defaults()->take_last();
    app_->set_version_flag("--version", "Tidemark " TIDEMARK_VERSION);
    for (const RunOption& option : run_options()) {
        if (!option.yields) add_run_option(option);
    }
}

void CommandLine::add_run_option(const RunOption& option) {
    CLI::Option* added = option.value == nullptr ? app_->add_flag(flag_of(option))
                                                 : app_->add_option(flag_of(option))->type_name(option.value);
    added->description(option.help)->group("Run options");
}

CommandLine::~CommandLine() = default;

void CommandLine::describe(std::string description) { app_->description(std::move(description)); }

void CommandLine::add_switch(const std::string& name, bool& value, const std::string& help) {
    declaring(name, [&] {
        setters_[app_->add_flag(name, value, help)->group("Model options")] = [&value, name](const std::string& text) {
            try {
                value = truth(text);
            } catch (const UsageError& error) {
                throw UsageError(name + "=" + text + ": " + error.what());
            }
        };
    });
}

void CommandLine::add_value(const std::string& name, const std::string& kind, const std::string& help,
                            const std::string& initial, std::function<void(const std::string&)> take) {
    declaring(name, [&] {
        CLI::Option* added = app_->add_option_function<std::string>(name, take, help);
        setters_[added->type_name(kind)->default_str(initial)->group("Model options")] = take;
    });
}

bool CommandLine::set(const std::string& name, const std::string& value) const {
    const CLI::Option* option = app_->get_option_no_throw("--" + name);
    const auto found = setters_.find(option != nullptr ? option : app_->get_option_no_throw("-" + name));
    if (found != setters_.end()) found->second(value);
    return found != setters_.end();
}

void CommandLine::parse(int argc, const char* const* argv, Settings& settings) {
    for (const RunOption& option : run_options()) {
        if (app_->get_option_no_throw(flag_of(option)) == nullptr) add_run_option(option);
    }
    app_->get_option("--lps")->default_str(std::to_string(settings.lps));
    app_->get_option("--seed")->default_str(std::to_string(settings.seed));
    if (settings.end != no_end) app_->get_option("--end")->default_str(to_text(settings.end));
    app_->footer(footer_for(argc > 0 ? argv[0] : "./model"));
    try {
        app_->parse(argc, argv);
    } catch (const CLI::Success& request) {
        std::exit(app_->exit(request));
    } catch (const CLI::ExtrasError&) {
        throw UsageError("this model has no option " + app_->remaining().front() + " (see --help)");
    } catch (const CLI::ParseError& error) {
        throw UsageError(std::string(error.what()) + " (see --help)");
    }
    apply_variables(settings);
    for (const RunOption& option : run_options()) {
        const CLI::Option* flag = app_->get_option(flag_of(option));
        if (setters_.contains(flag)) continue;
        declare_run_flag(option.name);
        option.apply_all(settings, flag_of(option), flag->results());
    }
}

}  // namespace tidemark::kernel
