// The `tidemark` command.
#include <CLI/CLI.hpp>

#include "common/complain.h"
#include "tools/collect.h"
#include "tools/compare.h"
#include "tools/deliver.h"
#include "tools/runs.h"
#include "tools/tail.h"

namespace {

using namespace tidemark;

// What the chosen command does. It owns the values that the command's options fill.
using Action = std::function<int()>;

template <class Options, class Run>
Options& on_choice(CLI::App& command, Action& chosen, Run run) {
    const auto options = std::make_shared<Options>();
    command.callback([&chosen, options, run] {
        chosen = [options, run] {
            try {
                return run(*options);
            } catch (const std::runtime_error& failure) {
                complain(failure.what());
                return status_failed;
            }
        };
    });
    return *options;
}

void add_keys(CLI::App& command, tools::Contact& collector) {
    command.add_option("--key", collector.key, "Your secret key")->type_name("FILE")->envname("TIDEMARK_KEY");
    command.add_option("--collector-key", collector.collector_key, "The collector's public key")
        ->type_name("FILE")
        ->envname("TIDEMARK_COLLECTOR_KEY");
}

void add_contact(CLI::App& command, tools::Contact& collector) {
    command.add_option("--from", collector.endpoint, "The collector, as tcp://HOST:PORT")
        ->type_name("ENDPOINT")
        ->envname("TIDEMARK_FORWARD")
        ->required();
    add_keys(command, collector);
}

void add_compare(CLI::App& app, Action& chosen) {
    CLI::App* command = app.add_subcommand("compare", "Run a model sequentially and in parallel, and compare the two");
    command->prefix_command()->footer("Example: tidemark compare tidemark-pcs --end 600");
    command->callback([&chosen, command] {
        if (command->remaining_size() == 0) throw std::invalid_argument("compare needs a model to run (see --help)");
        chosen = [command] { return tools::compare(command->remaining()); };
    });
}

void add_collect(CLI::App& app, Action& chosen) {
    CLI::App& command = *app.add_subcommand("collect", "Store the output of runs that were started with --forward");
    auto& options = on_choice<tools::CollectOptions>(command, chosen, tools::collect);
    command.add_option("--listen", options.listen, "As tcp://HOST:PORT; any but loopback needs keys")
        ->type_name("ENDPOINT")
        ->required();
    command.add_option("--dir", options.folder, "Each run gets a folder in here")->type_name("DIR")->required();
    command.add_option("--key", options.key, "The collector's secret key")->type_name("FILE");
    command.add_option("--writers", options.writers, "Public keys that may send runs")->type_name("FILE");
    command.add_option("--readers", options.readers, "Public keys that may list and read runs")->type_name("FILE");
    command.add_option("--patience", options.patience, "A run shows as failed once a kernel has been gone this long")
        ->type_name("SECONDS")
        ->capture_default_str()
        ->check(CLI::Range(0.0, 1e6).description(""));
    command.footer("Example: tidemark collect --listen tcp://127.0.0.1:7447 --dir runs");
}

void add_tail(CLI::App& app, Action& chosen) {
    using Options = std::pair<tools::Contact, tools::TailOptions>;
    CLI::App& command = *app.add_subcommand("tail", "Print the end of a run's output from a collector");
    auto& [collector, options] =
        on_choice<Options>(command, chosen, [](const Options& given) { return std::apply(tools::tail, given); });
    add_contact(command, collector);
    command.add_flag("-f,--follow", options.follow, "Wait for the run, and print its output until it ends");
    command.add_option("-n,--lines", options.lines, "The last N lines, those from line +N on, or all")
        ->type_name("N|+N|all")
        ->capture_default_str();
    command.add_option("NAME", options.run, "The run")->required();
    command.add_option("STREAM", options.stream, "stdout, stderr, or a file that the model wrote")
        ->capture_default_str();
    command.footer("Example: tidemark tail --from tcp://127.0.0.1:7447 --follow night");
}

void add_runs(CLI::App& app, Action& chosen) {
    using Options = std::pair<tools::Contact, bool>;
    CLI::App& command = *app.add_subcommand("runs", "List the runs that a collector holds");
    auto& [collector, as_json] =
        on_choice<Options>(command, chosen, [](const Options& given) { return std::apply(tools::runs, given); });
    add_contact(command, collector);
    command.add_flag("--json", as_json, "Print a JSON array");
}

void add_deliver(CLI::App& app, Action& chosen) {
    using Options = std::tuple<tools::Contact, std::string, std::vector<std::string>>;
    CLI::App& command = *app.add_subcommand("deliver", "Send the output that a run spooled for an absent collector");
    auto& [collector, run, spools] =
        on_choice<Options>(command, chosen, [](const Options& given) { return std::apply(tools::deliver, given); });
    command.add_option("--to", collector.endpoint, "The collector, if it has moved")->type_name("ENDPOINT");
    command.add_option("--run", run, "Another name for the run, if its own was taken")->type_name("NAME");
    add_keys(command, collector);
    command.add_option("SPOOL", spools, "A spool, or a folder of spools")->required();
}

void add_keygen(CLI::App& app, Action& chosen) {
    CLI::App& command = *app.add_subcommand("keygen", "Make a pair of keys for a collector or for one of its clients");
    auto& name = on_choice<std::string>(command, chosen, [](const std::string& stem) {
        link::write_key_files(stem);
        std::cout << "wrote " << stem << ".key, which is secret, and " << stem << ".pub\n";
        return 0;
    });
    command.add_option("NAME", name, "The keys go to NAME.key and NAME.pub")->required();
}

}  // namespace

int main(int argc, char** argv) try {
    CLI::App app("Tools for Tidemark models. Build a model with tidemark-cc or tidemark-c++.", "tidemark");
    app.set_version_flag("--version", "Tidemark " TIDEMARK_VERSION);
    app.require_subcommand(1);
    Action chosen;
    for (const auto add : {add_compare, add_collect, add_tail, add_runs, add_deliver, add_keygen}) add(app, chosen);
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    }
    return chosen();
} catch (const std::exception& failure) {
    complain(failure.what());
    return status_usage;
}
