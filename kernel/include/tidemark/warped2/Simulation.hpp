// What the `main` of a WARPED2 model reads its command line with, and runs its LPs on.
#pragma once

#include <tclap/CmdLine.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <string>
#include <tidemark/detail/warped2.hpp>
#include <vector>

#include "LogicalProcess.hpp"
#include "Partitioner.hpp"

namespace warped {

class Simulation {
public:
    Simulation(const std::string& description, int argc, const char* const* argv,
               const std::vector<TCLAP::Arg*>& arguments = {}) {
        std::vector<tidemark::warped2::ModelOption> options;
        options.reserve(arguments.size());
        for (const TCLAP::Arg* argument : arguments)
            options.push_back({argument->getName(), argument->getFlag(), argument->isValueRequired()});
        std::vector<std::string> words(argv, argv + argc);
        launch_ = tidemark::warped2::read_launch(words, options);
        const bool has_version = std::find(words.begin(), words.end(), "--version") != words.end();
        try {
            TCLAP::CmdLine line(description, ' ', tidemark::warped2::version());
            line.setExceptionHandling(false);
            for (TCLAP::Arg* argument : arguments) line.add(argument);
            line.parse(words);
        } catch (const TCLAP::ArgException& mistake) {
            tidemark::warped2::refuse_usage(mistake.error() + (mistake.argId() == " " ? "" : "; " + mistake.argId()));
        } catch (const TCLAP::ExitException& request) {
            if (!has_version) tidemark::warped2::print_help(options);
            std::exit(request.getExitStatus());
        }
    }

    // A `last_time` of 0 is no limit.
    Simulation(const std::string& configuration_file, unsigned last_time)
        : launch_(tidemark::warped2::read_launch(configuration_file, last_time)) {}

    void simulate(const std::vector<LogicalProcess*>& lps) { tidemark::warped2::simulate(*launch_, lps); }
    void simulate(const std::vector<LogicalProcess*>& lps, std::unique_ptr<Partitioner> /*unused*/) { simulate(lps); }

private:
    std::shared_ptr<tidemark::warped2::Launch> launch_;
};

}  // namespace warped
