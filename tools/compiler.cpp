// tidemark-cc and tidemark-c++: the system's compiler, with Tidemark's headers and libraries added.
#include <algorithm>
#include <cstdio>

#include "common/complain.h"
#include "common/spawn.h"
#include "tools/compiler_command.h"

using namespace tidemark;
using namespace tidemark::tools;

namespace {

constexpr Language language = Language::TIDEMARK_LANGUAGE;

constexpr const char* help = R"(Compile and link a Tidemark model. All other arguments go to the compiler.
Usage: %s [OPTIONS] COMPILER-ARGUMENTS

Options:
  --classic                   Use the ROOT-Sim 2 interface; give it both to compile and to link
  --ross                      Use the ROSS interface, in the same way
  --warped2                   Use the WARPED2 interface, in the same way
  --no-instrument             Check nothing that handlers do; they must then change only their own LP
  --no-plugin                 Instrument the assembly, as for a compiler that cannot load the plugin
  --output-only               Link the output library without the kernel, for another engine
  --stateless-library NAME    Declare that the shared library of -lNAME keeps no state of its own
  --stateless-function NAME   Declare the same of a function; NAME may have wildcards
  --show                      Print the command and do not run it
  --help                      Print this help

Environment:
  TIDEMARK_CC                 The compiler of tidemark-cc (default: the one that built Tidemark)
  TIDEMARK_CXX                The compiler of tidemark-c++ (default: the one that built Tidemark)

Examples:
  tidemark-c++ -O2 model.cpp -o model
  make CC="tidemark-cc --classic"
)";

std::string compiler() {
    const char* chosen = std::getenv(language == Language::c ? "TIDEMARK_CC" : "TIDEMARK_CXX");
    if (chosen != nullptr && *chosen != '\0') return chosen;
    return access(TIDEMARK_COMPILER, X_OK) == 0 ? TIDEMARK_COMPILER : language == Language::c ? "gcc" : "g++";
}

Instrumentation instrumentation_for(const std::filesystem::path& prefix, std::span<const std::string> arguments) {
    const Instrumenting wanted = instrumenting(arguments);
    if (wanted == Instrumenting::nothing) return {};
    Instrumentation found =
        choose_instrumentation(compiler(), prefix, std::ranges::count(arguments, "--no-plugin") == 0);
    if (found.kind == Instrumentation::Kind::none && wanted == Instrumenting::sources) {
        complain("warning: " + compiler() + " can use neither Tidemark's plugin nor its assembler, so the model will " +
                 "run on one thread; --no-instrument says that its handlers change only their own LP");
    }
    return found;
}

}  // namespace

int main(int argc, char** argv) try {
    std::vector<std::string> arguments(argv + 1, argv + argc);
    if (arguments.size() == 1 && arguments.front() == "--help")
        return std::printf(help, argv[0]) < 0 ? status_failed : 0;
    const bool show = std::erase(arguments, "--show") != 0;
    const std::vector<Stateless> stateless = take_stateless(arguments);
    const auto prefix = std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
    const Descriptor source =
        memory_file(link_assembly(prefix, stateless, std::ranges::count(arguments, "--no-instrument") != 0));
    auto command = compiler_command(
        {language, compiler(), prefix, path_of(source), instrumentation_for(prefix, arguments)}, arguments, stateless);
    if (show) {
        for (const std::string& word : command)
            std::printf("%s%c", word.c_str(), &word == &command.back() ? '\n' : ' ');
        return 0;
    }
    exec(std::move(command));
} catch (const std::exception& failure) {
    complain(failure.what());
    return status_usage;
}
