// The `tidemark` command.
#include <CLI/CLI.hpp>

#include "common/complain.h"
#include "tools/collect.h"
#include "tools/compare.h"
#include "tools/deliver.h"
#include "tools/new/new.h"
#include "tools/remove.h"
#include "tools/report/page.h"
#include "tools/runs.h"
#include "tools/saved.h"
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

std::string examples(std::initializer_list<const char*> commands) {
    std::string text = "Examples:";
    for (const char* command : commands) text.append("\n  ").append(command);
    return text;
}

void add_new(CLI::App& app, Action& chosen) {
    CLI::App& command = *app.add_subcommand("new", "Write a small working model, with its CMakeLists.txt");
    auto& name = on_choice<std::string>(command, chosen, tools::new_model);
    command.add_option("NAME", name, "The model, and the folder to make for it")->required();
    command.footer(examples({"tidemark new ring && cd ring", "cmake -B build && cmake --build build && build/ring"}));
}

void add_report(CLI::App& app, Action& chosen) {
    using Options = std::pair<std::string, std::string>;
    CLI::App& command =
        *app.add_subcommand("report", "Turn a run's --stats, or a study's --results, into one HTML page with plots");
    auto& [stats, page] =
        on_choice<Options>(command, chosen, [](const Options& given) { return std::apply(tools::report, given); });
    command.add_option("STATS", stats, "The file that --stats or --results wrote")->required();
    command.add_option("-o,--output", page, "The page, or - for stdout (default: STATS, ending in .html)")
        ->type_name("FILE");
    command.footer(examples({"tidemark-pcs --stats run.json", "tidemark report run.json"}));
}

void add_saved(CLI::App& app, Action& chosen) {
    CLI::App& command = *app.add_subcommand("saved", "Check a run that --save has written, and say what it holds");
    auto& folder = on_choice<std::string>(command, chosen, tools::saved);
    command.add_option("DIR", folder, "The folder that --save was given")->required();
    command.footer(examples({"tidemark-pcs --save warm --pause-at 10", "tidemark saved warm"}));
}

void add_compare(CLI::App& app, Action& chosen) {
    CLI::App* command = app.add_subcommand("compare", "Run a model sequentially and in parallel, and compare the two");
    // The model and its arguments are left unparsed, so only the usage line knows of them.
    command->prefix_command()->formatter(std::make_shared<CLI::Formatter>());
    command->get_formatter()->label("OPTIONS", "OPTIONS] MODEL [ARGUMENTS...");
    command->footer(
        "It compares stdout, stderr and the exit status. Its own status is 0 if they match, and 1 if not.\n\n" +
        examples({"tidemark compare tidemark-pcs --end 600", "tidemark compare ./model --threads 4"}));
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
    command.add_option("--quota", options.quota, "Store no more of a run that holds this much")->type_name("SIZE");
    command.add_option("--max-size", options.max_size, "Store no more once all runs hold this much")->type_name("SIZE");
    command.add_option("--max-age", options.max_age, "Remove a run this long after its end, such as 7d")
        ->type_name("TIME");
    command.add_option("--patience", options.patience, "A run shows as failed once a kernel has been gone this long")
        ->type_name("SECONDS")
        ->capture_default_str()
        ->check(CLI::Range(0.0, 1e6).description(""));
    command.footer(examples({"tidemark collect --listen tcp://127.0.0.1:7447 --dir runs"}));
}

void add_tail(CLI::App& app, Action& chosen) {
    using Options = std::pair<tools::Contact, tools::TailOptions>;
    CLI::App& command = *app.add_subcommand("tail", "Print the end of a run's output from a collector");
    auto& [collector, options] =
        on_choice<Options>(command, chosen, [](const Options& given) { return std::apply(tools::tail, given); });
    add_contact(command, collector);
    command.add_flag("-f,--follow", options.follow, "Wait for the run, and print its output until it ends");
    command
        .add_option("-n,--lines", options.lines,
                    "The last N lines, those from line +N on, or all (default: 10, or all of a span)")
        ->type_name("N|+N|all");
    command.add_option("--since", options.since, "Only what events at or after this simulated time wrote")
        ->type_name("T");
    command.add_option("--until", options.until, "Only what events before this simulated time wrote")->type_name("T");
    command.add_option("NAME", options.run, "The run")->required();
    command.add_option("STREAM", options.stream, "stdout, stderr, or a file that the model wrote")
        ->capture_default_str();
    command.footer(examples({"tidemark tail --from tcp://127.0.0.1:7447 --follow night",
                             "tidemark tail --from tcp://127.0.0.1:7447 --since 100 --until 101 night"}));
}

void add_runs(CLI::App& app, Action& chosen) {
    using Options = std::pair<tools::Contact, bool>;
    CLI::App& command = *app.add_subcommand("runs", "List the runs that a collector holds");
    auto& [collector, as_json] =
        on_choice<Options>(command, chosen, [](const Options& given) { return std::apply(tools::runs, given); });
    add_contact(command, collector);
    command.add_flag("--json", as_json, "Print a JSON array");
    command.footer(examples({"tidemark runs --from tcp://127.0.0.1:7447"}));
}

void add_remove(CLI::App& app, Action& chosen) {
    using Options = std::pair<tools::Contact, std::vector<std::string>>;
    CLI::App& command = *app.add_subcommand("remove", "Delete runs at a collector, as one of its writers");
    auto& [collector, names] =
        on_choice<Options>(command, chosen, [](const Options& given) { return std::apply(tools::remove_runs, given); });
    add_contact(command, collector);
    command.add_option("NAME", names, "A run that is not running")->required();
    command.footer(examples({"tidemark remove --from tcp://127.0.0.1:7447 night"}));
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
    command.footer(examples({"tidemark deliver --to tcp://127.0.0.1:7447 SPOOL"}));
}

void add_keygen(CLI::App& app, Action& chosen) {
    CLI::App& command = *app.add_subcommand("keygen", "Make a pair of keys for a collector or for one of its clients");
    auto& name = on_choice<std::string>(command, chosen, [](const std::string& stem) {
        link::write_key_files(stem);
        std::cout << "wrote " << stem << ".key, which is secret, and " << stem << ".pub\n";
        return 0;
    });
    command.add_option("NAME", name, "The keys go to NAME.key and NAME.pub")->required();
    command.footer(examples({"tidemark keygen collector"}));
}

std::string explained(const CLI::ParseError& mistake, const CLI::App& app, const std::string& first_word) {
    const std::vector<CLI::App*> named = app.get_subcommands();
    if (named.empty()) return "'" + first_word + "' is not a command (see tidemark --help)";
    return mistake.what() + (" (see tidemark " + named.front()->get_name() + " --help)");
}

}  // namespace

int main(int argc, char** argv) try {
    CLI::App app("Tools for Tidemark models. Build a model with tidemark-cc or tidemark-c++.", "tidemark");
    app.set_version_flag("--version", "Tidemark " TIDEMARK_VERSION);
    app.footer(examples({"tidemark new ring", "tidemark compare tidemark-pcs --end 600",
                         "tidemark-pcs --stats run.json && tidemark report run.json", "tidemark tail --help"}));
    app.require_subcommand(1);
    Action chosen;
    for (const auto add : {add_new, add_compare, add_report, add_saved, add_collect, add_tail, add_runs, add_remove,
                           add_deliver, add_keygen})
        add(app, chosen);
    if (argc < 2) {
        std::cerr << app.help();
        return status_usage;
    }
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    } catch (const CLI::ParseError& mistake) {
        throw std::invalid_argument(explained(mistake, app, argv[1]));
    }
    return chosen();
} catch (const std::exception& failure) {
    complain(failure.what());
    return status_usage;
}
