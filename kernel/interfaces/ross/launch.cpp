#include "kernel/interfaces/ross/launch.h"

#include <algorithm>
#include <array>
#include <fstream>
#include <map>
#include <sstream>

#include "kernel/saving/run_flags.h"

extern unsigned nkp_per_pe;

namespace tidemark::ross {
namespace {

using kernel::UsageError;

constinit std::array<int32_t, 4> given_seeds{};
constinit unsigned long long unused_whole = 0;
constinit double unused_real = 0;
constexpr const char* no_effect = "No effect";

const tw_optdef ross_flags[] = {
    TWOPT_GROUP("ROSS's flags"),
    TWOPT_UINT("synch", g_tw_synchronization_protocol, "1 is --sequential; 2 to 6 leave the choice to Tidemark"),
    TWOPT_DOUBLE("end", g_tw_ts_end, "Run no event at or past this time"),
    TWOPT_UINT("nkp", nkp_per_pe, "The number of KPs, which does not limit the threads"),
    TWOPT_UINT("rng-seed1", given_seeds[0], "The first of four seeds"),
    TWOPT_UINT("rng-seed2", given_seeds[1], "The second"),
    TWOPT_UINT("rng-seed3", given_seeds[2], "The third"),
    TWOPT_UINT("rng-seed4", given_seeds[3], "The fourth"),
    TWOPT_UINT("batch", g_tw_mblock, no_effect),
    TWOPT_UINT("gvt-interval", g_tw_gvt_interval, no_effect),
    TWOPT_UINT("extramem", g_tw_events_per_pe_extra, no_effect),
    TWOPT_DOUBLE("cons-lookahead", g_tw_lookahead, no_effect),
    TWOPT_ULONGLONG("max-opt-lookahead", g_tw_max_opt_lookahead, no_effect),
    TWOPT_DOUBLE("report-interval", unused_real, no_effect),
    TWOPT_ULONGLONG("clock-rate", unused_whole, no_effect),
    TWOPT_ULONGLONG("avl-size", unused_whole, no_effect),
    TWOPT_ULONGLONG("buddy-size", unused_whole, no_effect),
    TWOPT_ULONGLONG("lz4-knob", unused_whole, no_effect),
    TWOPT_ULONGLONG("read-buffer", unused_whole, no_effect),
    TWOPT_ULONGLONG("send-buffer", unused_whole, no_effect),
    TWOPT_END(),
};

// The words of a file, less its comments.
std::vector<std::string> words_in(const std::string& path) {
    std::ifstream file(path);
    std::vector<std::string> words;
    for (std::string line; std::getline(file, line);) {
        if (line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
        std::istringstream rest(line.substr(0, line.find('#')));
        for (std::string word; rest >> word;) words.push_back(word);
    }
    if (!file.eof()) throw UsageError("--args-file=" + path + ": " + std::strerror(errno));
    return words;
}

class Reader {
public:
    Reader(const Options& options, const char* program) : options_(options), program_(program) {}

    // Returns how many words were flags. They end after "--", or before a word that is none.
    std::size_t read(std::span<const std::string> words, bool is_file) {
        std::size_t next = 0;
        while (next < words.size() && words[next].starts_with("--")) {
            const std::string& word = words[next++];
            if (word == "--") break;
            const std::size_t equals = word.find('=');
            const std::string name = word.substr(2, equals - 2);
            const auto value = [&](bool is_switch) -> std::string {
                if (equals != std::string::npos) return word.substr(equals + 1);
                if (!is_switch && next == words.size()) throw UsageError(word + " needs a value");
                return is_switch ? "1" : words[next++];
            };
            take(name, value, is_file);
        }
        return next;
    }

    void apply_run_options(kernel::Settings& settings) {
        for (const kernel::RunOption& option : kernel::run_options()) {
            if (options_.named(option.name) == nullptr) kernel::declare_run_flag(option.name);
            option.apply_all(settings, std::string("--") + option.name, run_options_[option.name]);
        }
    }

private:
    // The model comes first, so it keeps a name that a run option also has. ROSS takes the start of a name too.
    void take(const std::string& name, const std::function<std::string(bool is_switch)>& value, bool is_file) {
        const tw_optdef* option = options_.named(name);
        if (option == nullptr) {
            if (name == "help") print_help();
            if (name == "version") print_version();
            if (name == "args-file" && !is_file) return read_file(value(false));
            for (const kernel::RunOption& ours : kernel::run_options()) {
                if (ours.name == name) return run_options_[name].push_back(value(ours.value == nullptr));
            }
            option = options_.starting_with(name);
        }
        if (option == nullptr)
            throw UsageError("this model has no option --" + name + (is_file ? " for a file" : "") + " (see --help)");
        Options::set(*option, value(option->type == TWOPTTYPE_FLAG));
    }

    void read_file(const std::string& path) {
        const std::vector<std::string> words = words_in(path);
        if (const std::size_t flags = read(words, true); flags != words.size())
            throw UsageError("--args-file=" + path + ": expected a flag, and found " + words[flags]);
    }

    [[noreturn]] void print_help() const {
        std::printf("Usage: %s [OPTIONS] [-- ARGUMENTS]\n", program_);
        options_.print_help();
        Options::print_help_line("args-file", "FILE", "Read further flags from a file");
        std::puts("\nRun options, each also a variable such as TIDEMARK_THREADS:");
        for (const kernel::RunOption& option : kernel::run_options()) {
            if (options_.named(option.name) != nullptr || option.name == std::string_view("lps")) continue;
            Options::print_help_line(option.name, option.value, option.help);
        }
        std::exit(0);
    }

    [[noreturn]] static void print_version() {
        std::puts("Tidemark " TIDEMARK_VERSION);
        std::exit(0);
    }

    const Options& options_;
    const char* program_;
    std::map<std::string, std::vector<std::string>> run_options_;
};

void apply_ross_flags(kernel::Settings& settings) {
    unsigned protocol = 0;
    std::memcpy(&protocol, &g_tw_synchronization_protocol, sizeof protocol);  // It may be out of the type's range.
    if (protocol > SEQUENTIAL_ROLLBACK_CHECK)
        throw UsageError("--synch=" + std::to_string(protocol) + ": expected 1 to 6");
    if (protocol == SEQUENTIAL) settings.sequential = true;
    g_tw_synchronization_protocol = SEQUENTIAL;
    const auto missing = std::ranges::count(given_seeds, 0);
    if (missing == 0) g_tw_rng_seed = given_seeds.data();
    if (missing % 4 != 0) throw UsageError("give all of --rng-seed1 to --rng-seed4, and none as 0");
}

}  // namespace

kernel::Settings read_launch(Options& options, int& argc, char** argv) {
    kernel::Settings settings;
    settings.end = g_tw_ts_end;
    apply_variables(settings);
    g_tw_ts_end = settings.end;
    options.add(ross_flags);
    Reader reader(options, argv[0]);
    const std::size_t flags = reader.read(std::vector<std::string>(argv + 1, argv + argc), false);
    std::copy(argv + 1 + flags, argv + argc + 1, argv + 1);
    argc -= static_cast<int>(flags);
    apply_ross_flags(settings);
    reader.apply_run_options(settings);
    if (settings.lps_given) throw UsageError("--lps does not apply: a ROSS model sets its LPs with tw_define_lps");
    return settings;
}

}  // namespace tidemark::ross
