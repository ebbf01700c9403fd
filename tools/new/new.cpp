#include "tools/new/new.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "tools/write_file.h"

namespace tidemark::tools {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view model_text =
#include "new/model.cpp.inc"
    ;
constexpr std::string_view project_text =
#include "new/project.cmake.inc"
    ;

bool is_plain(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '-' || c == '.'; }

void check_name(const std::string& name) {
    if (name.empty() || name.front() == '-' || name.front() == '.' || !std::ranges::all_of(name, is_plain)) {
        throw std::invalid_argument("'" + name + "' cannot name a model: begin with a letter or digit, and use only " +
                                    "those, '_', '-' and '.'");
    }
    constexpr std::array taken = {"all",        "clean",         "depend",   "help",       "install",   "preinstall",
                                  "edit_cache", "rebuild_cache", "Makefile", "CMakeFiles", "ALL_BUILD", "ZERO_CHECK"};
    if (std::ranges::find(taken, name) != taken.end())
        throw std::invalid_argument("'" + name + "' cannot name a model: CMake has its own use for it");
}

std::string for_shell(const std::string& word) {
    if (std::ranges::all_of(word, [](char c) { return is_plain(c) || c == '/'; })) return word;
    std::string quoted = "'";
    for (const char c : word) quoted += c == '\'' ? std::string(R"('\'')") : std::string(1, c);
    return quoted + "'";
}

// CMake looks beside every folder of PATH.
std::string hint_for_cmake() {
    const fs::path bin = fs::read_symlink("/proc/self/exe").parent_path();
    const char* path = std::getenv("PATH");
    if (fmt::format(":{}:", path != nullptr ? path : "").find(":" + bin.string() + ":") != std::string::npos) return "";
    return " -DCMAKE_PREFIX_PATH=" + for_shell(bin.parent_path());
}

}  // namespace

int new_model(const std::string& path) {
    const fs::path folder = fs::path(path).has_filename() ? fs::path(path) : fs::path(path).parent_path();
    const std::string name = folder.filename();
    check_name(name);
    std::error_code error;
    if (fs::exists(folder, error) && !(fs::is_directory(folder) && fs::is_empty(folder)))
        throw std::invalid_argument(folder.string() + " exists already, and is not an empty folder");
    fs::create_directories(folder, error);
    if (error) throw std::system_error(error, "cannot make " + folder.string());
    write_file(folder / (name + ".cpp"), model_text);
    write_file(folder / "CMakeLists.txt", fmt::format(project_text, fmt::arg("name", name)));
    fmt::print(
        "Wrote {0}.cpp and CMakeLists.txt. To build and run the model:\n  cd {1}\n"
        "  cmake -B build{2} && cmake --build build\n  build/{0}\n",
        name, for_shell(folder), hint_for_cmake());
    return 0;
}

}  // namespace tidemark::tools
