// The `tidemark` command.
#include <CLI/CLI.hpp>

#include "common/complain.h"
#include "tools/compare.h"

int main(int argc, char** argv) try {
    CLI::App app("Tools for Tidemark models. Build a model with tidemark-cc or tidemark-c++.", "tidemark");
    app.set_version_flag("--version", "Tidemark " TIDEMARK_VERSION);
    app.require_subcommand(1);
    CLI::App* compare = app.add_subcommand("compare", "Run a model sequentially and in parallel, and compare the two")
                            ->prefix_command()
                            ->footer("Example: tidemark compare tidemark-pcs --end 600");
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    }
    if (compare->remaining_size() == 0) throw std::invalid_argument("compare needs a model to run (see --help)");
    return tidemark::tools::compare(compare->remaining());
} catch (const std::exception& failure) {
    tidemark::complain(failure.what());
    return tidemark::status_usage;
}
