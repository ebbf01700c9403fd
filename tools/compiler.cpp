// tidemark-cc and tidemark-c++: the system's compiler, with Tidemark's headers and libraries added.
#include <sys/mman.h>

#include <cstdio>

#include "common/complain.h"
#include "common/descriptor.h"
#include "tools/argv.h"
#include "tools/compiler_command.h"

using namespace tidemark;
using namespace tidemark::tools;

namespace {

constexpr Language language = Language::TIDEMARK_LANGUAGE;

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

}  // namespace

int main(int argc, char** argv) try {
    std::vector<std::string> arguments(argv + 1, argv + argc);
    const bool show = std::erase(arguments, "--show") != 0;
    const auto prefix = std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
    const Descriptor source = memory_file(daemon_assembly(prefix));
    auto command =
        compiler_command({language, compiler(), prefix, "/proc/self/fd/" + std::to_string(source.get())}, arguments);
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
