#include "batch.h"

#include <array>

namespace tidemark::test::generated {

std::string Batch::program(std::span<const Model> models) const {
    std::string text = "#include \"idioms.h\"\n#include \"plain.h\"\n";
    if (language() == Language::cxx) text += "#include \"objects.h\"\n";
    std::string cases;
    for (const Model& model : models) {
        const std::string seed = std::to_string(model.seed);
        text.append("\n/* Seed ").append(seed).append(": ").append(model.topics).append(" */\n").append(model.source);
        cases.append("        case ").append(seed).append(": return run_").append(seed).append("();\n");
    }
    return text + "int main(int argc, char** argv) {\n    switch (argc == 2 ? atoll(argv[1]) : -1) {\n" + cases +
           "        default: return 2;\n    }\n}\n";
}

// The periods of the choices have no common factor, so every combination occurs.
Command Batch::compiler(const fs::path& input, const fs::path& output, Instrumenter instrumenter) const {
    const bool c = language() == Language::c;
    const char* standard = c ? "-std=gnu17" : number_ % 2 == 0 ? "-std=gnu++20" : "-std=gnu++17";
    const char* level = std::array{"-O2", "-O1", "-O0"}[number_ % 3];
    const char* library = number_ % 7 % 2 == 0 ? "libplain-shared.so" : "libplain-static.a";
    Command command{{built(c ? "bin/tidemark-cc" : "bin/tidemark-c++"), standard, level,
                     "-I" + source("tests/generated/model"), input, built("tests/generated/") + library, "-o", output}};
    if (instrumenter == Instrumenter::plugin) return command;
    command.words.insert(command.words.end(), {"--no-plugin", "-w"});
#ifdef TIDEMARK_CLANG
    if (number_ % 11 % 2 == 0)
        return command.with("TIDEMARK_CC", TIDEMARK_CLANG).with("TIDEMARK_CXX", TIDEMARK_CLANGXX);
#endif
    return command;
}

}  // namespace tidemark::test::generated
