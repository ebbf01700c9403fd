#include "tools/compiler_command.h"

#include <algorithm>
#include <array>
#include <initializer_list>
#include <stdexcept>

#include "plugin/notes.h"

namespace tidemark::tools {

namespace {

bool is_source(const std::string& word) {
    constexpr std::array endings = {".c", ".i", ".C", ".cc", ".cp", ".cpp", ".CPP", ".cxx", ".c++", ".ii"};
    return word == "-" || word.starts_with("-x") ||
           std::ranges::any_of(endings, [&](const char* ending) { return word.ends_with(ending); });
}

// Each is a flag, a folder of headers and a library.
constexpr std::array<std::string_view, 3> interfaces = {"classic", "ross", "warped2"};

bool selects_interface(std::string_view word) {
    return word.starts_with("--") && std::ranges::count(interfaces, word.substr(2)) != 0;
}

// Empty for the default ones.
std::string interface_in(std::span<const std::string> arguments) {
    std::string flag;
    for (const std::string& word : arguments) {
        if (!selects_interface(word)) continue;
        if (!flag.empty() && flag != word) throw std::invalid_argument(flag.append(" excludes ").append(word));
        flag = word;
    }
    return flag.empty() ? flag : flag.substr(2);
}

void add_instrumentation(std::vector<std::string>& command, const Instrumentation& instrumentation,
                         std::span<const Stateless> stateless) {
    command.insert(command.end(), instrumentation.flags.begin(), instrumentation.flags.end());
    if (instrumentation.kind != Instrumentation::Kind::plugin) return;
    for (const auto& [is_library, name] : stateless)
        command.emplace_back("-fplugin-arg-tidemark_plugin-stateless-")
            .append(is_library ? "library=" : "function=")
            .append(name);
}

}  // namespace

// With -flto, code is also made when it is linked.
Instrumenting instrumenting(std::span<const std::string> arguments) {
    constexpr std::array refusals = {"--no-instrument", "--output-only", "-E", "-M", "-MM", "-fsyntax-only"};
    if (std::ranges::find_first_of(arguments, refusals) != arguments.end()) return Instrumenting::nothing;
    return std::ranges::any_of(arguments, is_source) ? Instrumenting::sources : Instrumenting::objects;
}

std::vector<Stateless> take_stateless(std::vector<std::string>& arguments) {
    std::vector<Stateless> found;
    for (auto word = arguments.begin(); word != arguments.end();) {
        const std::string flag = word->substr(0, word->find('='));
        if (flag != "--stateless-library" && flag != "--stateless-function") {
            ++word;
            continue;
        }
        const bool is_apart = flag == *word && word + 1 != arguments.end();
        const std::string name = is_apart ? word[1] : word->substr(std::min(flag.size() + 1, word->size()));
        if (name.empty() || name.starts_with('-')) throw std::invalid_argument(flag + " needs a name");
        found.push_back({flag == "--stateless-library", name});
        word = arguments.erase(word, word + (is_apart ? 2 : 1));
    }
    return found;
}

std::vector<std::string> compiler_command(const Toolchain& toolchain, std::span<const std::string> arguments,
                                          std::span<const Stateless> stateless) {
    const auto given = [&](std::initializer_list<std::string_view> flags) {
        return std::ranges::find_first_of(arguments, flags) != arguments.end();
    };
    if (given({"-static", "-static-pie"})) {
        throw std::invalid_argument("a model cannot be linked statically: Tidemark needs the shared C library");
    }
    if (given({"-static-libstdc++"})) {
        throw std::invalid_argument("-static-libstdc++ cannot be used: Tidemark needs the shared C++ library");
    }
    if (given({"-stdlib=libc++"}))
        throw std::invalid_argument("-stdlib=libc++ cannot be used: Tidemark needs libstdc++");
    const bool with_kernel = !given({"--output-only"});
    const std::string interface = interface_in(arguments);
    if (!interface.empty() && !with_kernel)
        throw std::invalid_argument("--" + interface + " needs the kernel, so it excludes --output-only");
    const bool has_input =
        std::ranges::any_of(arguments, [](const std::string& word) { return word == "-" || !word.starts_with('-'); });

    std::vector<std::string> command{toolchain.compiler};
    const auto add = [&](std::initializer_list<std::string> words) { command.insert(command.end(), words); };
    if (toolchain.language == Language::cxx) add({"-std=gnu++20"});  // first, so that the user's choice wins
    // Old C defines variables in headers.
    if (!interface.empty() && toolchain.language == Language::c) add({"-fcommon"});
    std::ranges::remove_copy_if(arguments, std::back_inserter(command), [](const std::string& word) {
        return word == "--output-only" || selects_interface(word) || word == "--no-instrument" || word == "--no-plugin";
    });
    add_instrumentation(command, toolchain.instrumentation, stateless);
    if (given({"--no-instrument"})) add({"-DTIDEMARK_NO_INSTRUMENT"});
    // The guard of a function-local static is what makes its first use run alone.
    if (given({"-fno-threadsafe-statics"})) add({"-fthreadsafe-statics"});

    const auto include = toolchain.prefix / "include";
    add({"-pthread", "-isystem", include / "tidemark" / "shim"});
    if (!interface.empty()) add({"-isystem", include / "tidemark" / interface});  // first, for its own ROOT-Sim.h
    if (include != "/usr/include") add({"-isystem", include});  // Naming that one would break #include_next.
    if (!has_input || given({"-c", "-S", "-E", "-M", "-MM", "-r", "-fsyntax-only"})) return command;

    if (with_kernel) add({TIDEMARK_WRAP_OPTION});
    if (given({"-shared"})) return command;  // The executable that loads it holds the one copy of Tidemark.

    const auto library = [&](const std::string& part) {
        return toolchain.prefix / "lib" / ("libtidemark-" + part + ".a");
    };
    add({"-x", "assembler", toolchain.link_source, "-x", "none"});
    if (!interface.empty()) add({library(interface)});
    add({library(with_kernel ? "kernel" : "unshared")});
    // For instrumented libraries that the program loads by itself.
    add({"-Wl,--export-dynamic-symbol=tidemark_shared_*"});
    add({library("iostream"), "-Wl,--whole-archive", library("output"), "-Wl,--no-whole-archive", library("shm"), "-lm",
         "-ldl", "-lrt"});
    if (toolchain.language == Language::c) add({"-lstdc++"});
    return command;
}

std::string link_assembly(const std::filesystem::path& prefix, std::span<const Stateless> stateless, bool unchecked) {
    std::string text = ".section .note.GNU-stack,\"\",%progbits\n.section .rodata\n";
    text += ".globl tidemark_installed_daemon\ntidemark_installed_daemon:\n.byte ";
    // As numbers, so that no character of the path can be taken for syntax.
    const std::string path = prefix / "bin" / "tidemark-outputd";
    for (const char c : path) text += std::to_string(static_cast<unsigned char>(c)) + ',';
    text += "0\n";
    if (unchecked) text += ".weak tidemark_unchecked\ntidemark_unchecked:\n.byte 1\n";
    for (const auto& [is_library, name] : stateless) {
        using contract::Setting;
        text += contract::setting_note(is_library ? Setting::stateless_library : Setting::stateless_function, name);
    }
    return text;
}

}  // namespace tidemark::tools
