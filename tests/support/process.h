// Real processes and scratch folders for tests.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace tidemark::test {

namespace fs = std::filesystem;

// A path under the build tree, such as "bin/tidemark-pcs", or under the source tree. What the build tree lacks is
// taken from the one in CMake's TIDEMARK_MODELS_FROM, if that is set.
std::string built(const std::string& path);
std::string source(const std::string& path);

std::string read_file(const fs::path& path);
void write_file(const fs::path& path, const std::string& bytes);

// Polls until `condition` holds. The limit only turns a hang into a failure.
bool eventually(const std::function<bool()>& condition);

// The seeds that a variable names, as N or FIRST-LAST, or else the first `usual`.
std::vector<std::uint64_t> seeds_in(const char* variable, std::uint64_t usual);

// A new, empty folder, removed with all that is in it.
class Folder {
public:
    Folder();
    ~Folder();
    Folder(const Folder&) = delete;
    Folder& operator=(const Folder&) = delete;

    const fs::path& path() const { return path_; }
    fs::path operator/(const fs::path& name) const { return path_ / name; }

private:
    fs::path path_;
};

struct Command {
    std::vector<std::string> words;
    std::map<std::string, std::string> variables{};  // No other TIDEMARK_ variable is passed on.

    Command with(const std::string& variable, const std::string& value) const;
    Command on_threads(unsigned threads) const { return with("TIDEMARK_THREADS", std::to_string(threads)); }
    Command sequential() const { return with("TIDEMARK_SEQUENTIAL", "1"); }
    Command under(const std::string& scheduler) const { return with("TIDEMARK_SCHEDULER", scheduler); }
    Command shuffled(const std::string& seed) const { return with("TIDEMARK_SHUFFLE", seed); }
    Command conservative(const std::string& lookahead) const {
        return under("conservative").with("TIDEMARK_LOOKAHEAD", lookahead);
    }
    // The same, as "$@" of a bash script such as `"$@" 2>&1`.
    Command in_shell(const std::string& script) const;
};

// Runs in a process group of its own, with caps on its processor time and memory. The group is killed when this ends.
class Process {
public:
    // Its stdout and stderr go to files. It starts in `folder`, or else in an empty one.
    explicit Process(const Command& command, const fs::path& folder = {});
    ~Process();
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;

    pid_t id() const { return id_; }
    const fs::path& folder() const { return folder_; }
    // The exit status, or 128 plus the signal that killed it.
    int wait();
    bool ended() const;
    // The live processes that work in its folder, such as its daemon, whose names begin with `name`.
    std::vector<pid_t> family(const std::string& name = "") const;

    // What it has written so far.
    std::string out() const { return read_file(scratch_ / "stdout"); }
    std::size_t out_size() const;
    std::string err() const { return read_file(scratch_ / "stderr"); }
    std::string stats() const { return read_file(scratch_ / "stats"); }

private:
    Folder scratch_;
    fs::path folder_;
    pid_t id_ = 0;
};

}  // namespace tidemark::test
