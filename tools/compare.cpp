#include "tools/compare.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "common/descriptor.h"
#include "common/spawn.h"

namespace tidemark::tools {
namespace {

namespace fs = std::filesystem;
using Reader = std::istreambuf_iterator<char>;

class ScratchFolder {
public:
    ScratchFolder() {
        std::string name = fs::temp_directory_path() / "tidemark-XXXXXX";
        if (mkdtemp(name.data()) == nullptr) throw_errno("cannot make a temporary folder");
        path = name;
    }
    ~ScratchFolder() {
        std::error_code ignored;
        fs::remove_all(path, ignored);
    }
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;

    fs::path path;
};

struct Run {
    ScratchFolder folder;
    int status = 0;
    double seconds = 0;
    nlohmann::json stats;

    Run(std::vector<std::string>& model, bool sequential) {
        setenv("TIDEMARK_SEQUENTIAL", sequential ? "1" : "0", 1);
        setenv("TIDEMARK_STATS", (folder.path / "stats").c_str(), 1);
        posix_spawn_file_actions_t actions;
        posix_spawn_file_actions_init(&actions);
        for (const auto& [descriptor, name] : {std::pair{STDOUT_FILENO, "stdout"}, {STDERR_FILENO, "stderr"}}) {
            posix_spawn_file_actions_addopen(&actions, descriptor, (folder.path / name).c_str(), O_WRONLY | O_CREAT,
                                             S_IRUSR | S_IWUSR);
        }
        const auto start = std::chrono::steady_clock::now();
        pid_t process = 0;
        const int error =
            posix_spawnp(&process, model.front().c_str(), &actions, nullptr, argv_of(model).data(), environ);
        posix_spawn_file_actions_destroy(&actions);
        if (error != 0) throw_errno("cannot run " + model.front(), error);
        if (waitpid(process, &status, 0) < 0) throw_errno("cannot wait for " + model.front());
        seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        stats = nlohmann::json::parse(std::ifstream(folder.path / "stats"), nullptr, false);
    }

    std::string ending() const {
        return WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : fmt::format("status {}", WEXITSTATUS(status));
    }
};

bool same_stream(const Run& first, const Run& second, const char* name) {
    std::ifstream first_file(first.folder.path / name);
    std::ifstream second_file(second.folder.path / name);
    std::uint64_t lines = 0;
    const auto rest = std::mismatch(Reader(first_file), Reader(), Reader(second_file), Reader(), [&](char a, char b) {
        lines += a == b && a == '\n' ? 1 : 0;
        return a == b;
    });
    const bool same = rest.first == Reader() && rest.second == Reader();
    if (same) fmt::print("{}: identical, {} lines, {} bytes\n", name, lines, fs::file_size(first.folder.path / name));
    if (!same) fmt::print("{}: DIFFERENT, from line {}\n", name, lines + 1);
    return same;
}

void show_first_line(const Run& run) {
    std::ifstream errors(run.folder.path / "stderr");
    if (std::string line; std::getline(errors, line)) fmt::print("its stderr begins: {}\n", line);
}

}  // namespace

int compare(std::vector<std::string> model) {
    for (const std::string& word : model) {
        if (word == "--sequential" || word == "--stats" || word.starts_with("--stats=")) {
            throw std::invalid_argument(word + " cannot be used here: `compare` sets it for each run");
        }
    }
    // As a flag, --threads would beat the variable that makes the first run sequential.
    std::vector<std::string> sequential_model = model;
    if (std::ranges::any_of(
            model, [](const std::string& word) { return word == "--threads" || word.starts_with("--threads="); })) {
        sequential_model.emplace_back("--sequential");
    }
    const Run sequential(sequential_model, true);
    fmt::print("sequential: {:.2f} s, {}\n", sequential.seconds, sequential.ending());
    const Run parallel(model, false);
    fmt::print("parallel:   {:.2f} s, {}\n", parallel.seconds, parallel.ending());
    if (parallel.status != 0) show_first_line(parallel);
    const bool same_output = same_stream(sequential, parallel, "stdout");
    const bool same =
        same_stream(sequential, parallel, "stderr") && same_output && sequential.status == parallel.status;
    if (parallel.stats.is_object()) {
        const auto count = [&](const char* key) { return parallel.stats.at(key).get<std::uint64_t>(); };
        fmt::print("{} threads committed {} events and rolled back {}; {} speculative lines were withheld\n",
                   count("threads"), count("events_committed"), count("events_rolled_back"), count("lines_cancelled"));
    }
    fmt::print("{}\n", same ? "The outputs match." : "The runs DIFFER.");
    return same ? 0 : 1;
}

}  // namespace tidemark::tools
