#include "support/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <numeric>
#include <sstream>
#include <thread>

#include "common/descriptor.h"

namespace tidemark::test {
namespace {

void redirect(int descriptor, const fs::path& path, int flags) {
    const Descriptor file(open(path.c_str(), flags, S_IRUSR | S_IWUSR));
    dup2(file.get(), descriptor);
}

void forget_own_variables() {
    std::vector<std::string> names;
    for (char** entry = environ; *entry != nullptr; ++entry) {
        const std::string_view text = *entry;
        if (text.starts_with("TIDEMARK_")) names.emplace_back(text.substr(0, text.find('=')));
    }
    for (const std::string& name : names) unsetenv(name.c_str());
}

[[noreturn]] void become(Command command, const Folder& scratch, const fs::path& folder) {
    constexpr rlimit processor_seconds{240, 240};
    constexpr rlimit no_core{0, 0};
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setrlimit(RLIMIT_CPU, &processor_seconds);
    setrlimit(RLIMIT_CORE, &no_core);
#if !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)  // They reserve terabytes.
    rlimit addresses{};
    getrlimit(RLIMIT_AS, &addresses);
    addresses.rlim_cur = std::min(addresses.rlim_cur, rlim_t{12} << 30);
    setrlimit(RLIMIT_AS, &addresses);
#endif
    for (const int signal : {SIGINT, SIGPIPE, SIGQUIT, SIGTERM}) std::signal(signal, SIG_DFL);
    redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
    redirect(STDOUT_FILENO, scratch / "stdout", O_WRONLY | O_CREAT);
    redirect(STDERR_FILENO, scratch / "stderr", O_WRONLY | O_CREAT);
    forget_own_variables();
    command.variables.try_emplace("TIDEMARK_STATS", scratch / "stats");
    command.variables.try_emplace("TIDEMARK_OUTPUTD", built("bin/tidemark-outputd"));
    for (const auto& [name, value] : command.variables) setenv(name.c_str(), value.c_str(), 1);
    std::vector<char*> argv(command.words.size() + 1);
    std::ranges::transform(command.words, argv.begin(), [](std::string& word) { return word.data(); });
    if (chdir(folder.c_str()) == 0) execvp(argv.front(), argv.data());
    std::perror(argv.front());
    _exit(127);
}

}  // namespace

std::string built(const std::string& path) {
    const std::string own = TIDEMARK_BUILD_FOLDER "/" + path;
    const fs::path other_tree = TIDEMARK_MODELS_FROM;
    return other_tree.empty() || fs::exists(own) ? own : (other_tree / path).string();
}

std::string source(const std::string& path) { return TIDEMARK_SOURCE_FOLDER "/" + path; }

std::string read_file(const fs::path& path) {
    std::ostringstream bytes;
    bytes << std::ifstream(path).rdbuf();
    return bytes.str();
}

void write_file(const fs::path& path, const std::string& bytes) {
    fs::create_directories(path.parent_path());
    std::ofstream(path) << bytes;
}

bool eventually(const std::function<bool()>& condition) {
    const auto limit = std::chrono::steady_clock::now() + std::chrono::minutes(2);
    while (!condition()) {
        if (std::chrono::steady_clock::now() > limit) return false;
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    return true;
}

std::vector<std::uint64_t> seeds_in(const char* variable, std::uint64_t usual) {
    const char* given = std::getenv(variable);
    const std::string range = given != nullptr ? given : "0-" + std::to_string(usual - 1);
    const std::uint64_t first = std::stoull(range);
    const std::uint64_t last = std::stoull(range.substr(range.find('-') + 1));
    std::vector<std::uint64_t> seeds(last + 1 - first);
    std::iota(seeds.begin(), seeds.end(), first);
    return seeds;
}

Folder::Folder() {
    std::string name = fs::temp_directory_path() / "tidemark-test-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) throw_errno("cannot make a temporary folder");
    path_ = name;
}

Folder::~Folder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
}

Command Command::with(const std::string& variable, const std::string& value) const {
    Command changed = *this;
    changed.variables[variable] = value;
    return changed;
}

Command Command::in_shell(const std::string& script) const {
    Command changed = *this;
    changed.words.insert(changed.words.begin(), {"bash", "-c", script, "bash"});
    return changed;
}

Process::Process(const Command& command, const fs::path& folder)
    : folder_(folder.empty() ? scratch_ / "work" : folder) {
    fs::create_directories(folder_);
    folder_ = fs::canonical(folder_);
    id_ = fork();
    if (id_ < 0) throw_errno("cannot fork");
    if (id_ == 0) become(command, scratch_, folder_);
    setpgid(id_, id_);
}

Process::~Process() {
    kill(-id_, SIGKILL);
    waitpid(id_, nullptr, 0);
}

std::vector<pid_t> Process::family(const std::string& name) const {
    std::vector<pid_t> found;
    for (const fs::path& process : fs::directory_iterator("/proc")) {
        std::error_code gone;
        const int id = std::atoi(process.filename().c_str());
        if (id != 0 && read_symlink(process / "cwd", gone) == folder_ && read_file(process / "comm").starts_with(name))
            found.push_back(id);
    }
    return found;
}

std::size_t Process::out_size() const {
    std::error_code not_yet;
    const std::size_t size = fs::file_size(scratch_ / "stdout", not_yet);
    return not_yet ? 0 : size;
}

bool Process::ended() const {
    siginfo_t ending{};
    return waitid(P_PID, static_cast<id_t>(id_), &ending, WEXITED | WNOWAIT | WNOHANG) == 0 && ending.si_pid != 0;
}

// The process is not reaped here, so that its id still names its own group when the destructor kills that.
int Process::wait() {
    siginfo_t ending{};
    while (waitid(P_PID, static_cast<id_t>(id_), &ending, WEXITED | WNOWAIT) != 0) {
        if (errno != EINTR) throw_errno("cannot wait for a process");
    }
    return ending.si_code == CLD_EXITED ? ending.si_status : 128 + ending.si_status;
}

}  // namespace tidemark::test
