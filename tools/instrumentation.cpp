#include "tools/instrumentation.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <fstream>
#include <optional>

#include "common/spawn.h"

namespace tidemark::tools {
namespace {

namespace fs = std::filesystem;
using Kind = Instrumentation::Kind;

// The first line that it prints, if it succeeds.
std::optional<std::string> answer_of(std::vector<std::string> command) {
    const Descriptor output = memory_file("");
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output.get(), STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child = 0;
    const int error =
        posix_spawnp(&child, command.front().c_str(), &actions, nullptr, argv_of(command).data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0) throw_errno("cannot run " + command.front(), error);
    int status = 0;
    if (waitpid(child, &status, 0) != child || status != 0) return std::nullopt;
    std::ifstream text(path_of(output));
    std::string line;
    std::getline(text, line);
    return line;
}

// A plugin loads only into the very build of GCC that it was made for, so the way to know is to try.
Instrumentation with_plugin(const std::string& compiler, const fs::path& plugin) {
    const std::string flag = "-fplugin=" + plugin.string();
    if (!fs::exists(plugin) || !answer_of({compiler, flag, "-fsyntax-only", "-xc", "/dev/null"})) return {};
    return {Kind::plugin, {flag}};
}

// A GCC that was configured with the path of its assembler takes no other.
Instrumentation with_assembler(const std::string& compiler, const fs::path& folder) {
    const std::string flag = "-B" + folder.string() + '/';
    std::error_code unused;
    if (!fs::equivalent(answer_of({compiler, flag, "-print-prog-name=as"}).value_or(""), folder / "as", unused))
        return {};
    const std::string real = answer_of({compiler, "-print-prog-name=as"}).value_or("as");
    std::vector<std::string> flags{flag,       "-Xassembler",      "--tidemark-as=" + real,
                                   "-fno-lto", "-fno-jump-tables", "-fident"};
    if (answer_of({compiler, "--version"}).value_or("").find("clang") != std::string::npos) {
        flags.insert(flags.begin(), {"--start-no-unused-arguments", "-fno-integrated-as"});
        flags.emplace_back("--end-no-unused-arguments");
    }
    return {Kind::assembly, flags};
}

}  // namespace

Instrumentation choose_instrumentation(const std::string& compiler, const fs::path& prefix, bool may_use_plugin) {
    const Instrumentation best =
        may_use_plugin ? with_plugin(compiler, prefix / "lib/tidemark_plugin.so") : Instrumentation{};
    return best.kind != Kind::none ? best : with_assembler(compiler, prefix / "lib/tidemark");
}

}  // namespace tidemark::tools
