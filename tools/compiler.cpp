// tidemark-cc and tidemark-c++: the system's compiler, with Tidemark's headers and libraries added.
#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <cstdio>

#include "common/complain.h"
#include "common/descriptor.h"
#include "tools/argv.h"
#include "tools/compiler_command.h"

using namespace tidemark;
using namespace tidemark::tools;

namespace {

constexpr Language language = Language::TIDEMARK_LANGUAGE;

constexpr const char* help = R"(Compile and link a Tidemark model. All other arguments go to the compiler.
Usage: %s [OPTIONS] COMPILER-ARGUMENTS

Options:
  --classic                   Use the ROOT-Sim 2 interface; give it both to compile and to link
  --no-instrument             Leave out the plugin that lets handlers write global variables
  --output-only               Link the output library without the kernel, for another engine
  --stateless-library NAME    Declare that the shared library of -lNAME keeps no state of its own
  --stateless-function NAME   Declare the same of a function; NAME may have wildcards
  --show                      Print the command and do not run it
  --help                      Print this help

Environment:
  TIDEMARK_CC                 The compiler of tidemark-cc (default: gcc)
  TIDEMARK_CXX                The compiler of tidemark-c++ (default: g++)

Examples:
  tidemark-c++ -O2 model.cpp -o model
  make CC="tidemark-cc --classic"
)";

std::string compiler() {
    const char* chosen = std::getenv(language == Language::c ? "TIDEMARK_CC" : "TIDEMARK_CXX");
    if (chosen != nullptr && *chosen != '\0') return chosen;
    return language == Language::c ? "gcc" : "g++";
}

// A file that the compiler inherits, and that needs no cleaning up.
Descriptor memory_file(const std::string& text) {
    Descriptor file(memfd_create("tidemark-daemon-path", 0));
    if (!file || dprintf(file.get(), "%s", text.c_str()) < 0) throw_errno("cannot make a temporary file");
    return file;
}

// A plugin loads only into the very build of GCC that it was made for, so the way to know is to try.
bool loads_plugin(const std::filesystem::path& plugin) {
    std::vector<std::string> command{compiler(), "-fplugin=" + plugin.string(), "-fsyntax-only", "-xc", "/dev/null"};
    posix_spawn_file_actions_t silence;
    posix_spawn_file_actions_init(&silence);
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO})
        posix_spawn_file_actions_addopen(&silence, stream, "/dev/null", O_WRONLY, 0);
    pid_t child = 0;
    const int error =
        posix_spawnp(&child, command.front().c_str(), &silence, nullptr, argv_of(command).data(), environ);
    posix_spawn_file_actions_destroy(&silence);
    if (error != 0) errno = error, throw_errno("cannot run " + command.front());
    int status = 0;
    return waitpid(child, &status, 0) == child && status == 0;
}

bool instruments(const std::filesystem::path& prefix, std::span<const std::string> arguments) {
    const Instrumenting wanted = instrumenting(arguments);
    if (wanted == Instrumenting::nothing) return false;
    const bool exists = std::filesystem::exists(plugin_in(prefix));
    if (exists && loads_plugin(plugin_in(prefix))) return true;
    if (wanted == Instrumenting::objects) return false;
    complain("warning: " +
             (exists ? compiler() + " is not the GCC that Tidemark's plugin was built for"
                     : "Tidemark was built without GCC's plugin headers") +
             ", so handlers must not write global variables; --no-instrument says that they do not");
    return false;
}

}  // namespace

int main(int argc, char** argv) try {
    std::vector<std::string> arguments(argv + 1, argv + argc);
    if (arguments.size() == 1 && arguments.front() == "--help")
        return std::printf(help, argv[0]) < 0 ? status_failed : 0;
    const bool show = std::erase(arguments, "--show") != 0;
    const std::vector<Stateless> stateless = take_stateless(arguments);
    const auto prefix = std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
    const Descriptor source = memory_file(link_assembly(prefix, stateless));
    auto command = compiler_command(
        {language, compiler(), prefix, "/proc/self/fd/" + std::to_string(source.get()), instruments(prefix, arguments)},
        arguments, stateless);
    if (show) {
        for (const std::string& word : command)
            std::printf("%s%c", word.c_str(), &word == &command.back() ? '\n' : ' ');
        return 0;
    }
    execvp(command.front().c_str(), argv_of(command).data());
    throw_errno("cannot run " + command.front());
} catch (const std::exception& failure) {
    complain(failure.what());
    return status_usage;
}
