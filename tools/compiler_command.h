// What tidemark-cc and tidemark-c++ add to a compiler's command line.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "tools/instrumentation.h"

namespace tidemark::tools {

enum class Language { c, cxx };

struct Toolchain {
    Language language;
    std::string compiler;
    std::filesystem::path prefix;  // of the install
    std::string link_source;       // the path of a file that holds `link_assembly`
    Instrumentation instrumentation;
};

// What a command has to instrument.
enum class Instrumenting { nothing, objects, sources };
Instrumenting instrumenting(std::span<const std::string> arguments);

// The flags that declare a library or a function stateless. Throws std::invalid_argument for one without a name.
struct Stateless {
    bool is_library;
    std::string name;
};
std::vector<Stateless> take_stateless(std::vector<std::string>& arguments);

// Throws std::invalid_argument for a request that Tidemark cannot serve.
std::vector<std::string> compiler_command(const Toolchain& toolchain, std::span<const std::string> arguments,
                                          std::span<const Stateless> stateless);

// Assembly that tells a model where the daemon of this install is, what is stateless, and whether it may speculate
// unchecked.
std::string link_assembly(const std::filesystem::path& prefix, std::span<const Stateless> stateless, bool unchecked);

}  // namespace tidemark::tools
