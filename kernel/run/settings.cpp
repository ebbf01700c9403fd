#include "kernel/run/settings.h"

#include <tidemark/output.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cstdlib>
#include <set>

#include "common/size.h"
#include "kernel/time_warp/scheduler.h"

namespace tidemark::kernel {
namespace {

template <class Number>
Number number(std::string_view text, Number least, Number most, const std::string& expected) {
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || end != text.data() + text.size() || !(least <= value && value <= most)) {
        throw UsageError("expected " + expected);
    }
    return value;
}

std::uint64_t whole_number(std::string_view text, std::uint64_t least, std::uint64_t most) {
    return number(text, least, most, "a whole number from " + std::to_string(least) + " to " + std::to_string(most));
}

std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    return lower;
}

void parse_memory_limit(Settings& settings, std::string_view text) {
    settings.memory_limit = parse_size(text).value_or(0);
    if (settings.memory_limit == 0) throw UsageError("expected a size such as 500M or 2G");
}

void parse_threads(Settings& settings, std::string_view text) {
    settings.threads = static_cast<unsigned>(whole_number(text, 1, UINT32_MAX));
    settings.sequential = false;
}

void parse_scheduler(Settings& settings, std::string_view text) {
    const std::string name = lower_case(text);
    settings.scheduler = nullptr;
    std::string expected = "expected auto";
    for (const Scheduler* one : registered_schedulers()) {
        if (name == one->name) settings.scheduler = one;
        expected.append(one == registered_schedulers().back() ? " or " : ", ").append(one->name);
    }
    if (settings.scheduler == nullptr && name != "auto") throw UsageError(expected);
}

void parse_partition(Settings& settings, std::string_view text) {
    constexpr std::string_view by_profile = "profile:";
    const std::string name = lower_case(text);
    if (name == "block") {
        settings.partition = Partition::block;
    } else if (name == "round-robin") {
        settings.partition = Partition::round_robin;
    } else if (name == "model") {
        settings.partition = Partition::model;
    } else if (name.starts_with(by_profile)) {
        settings.partition = Partition::profile;
        settings.partition_profile = text.substr(by_profile.size());
    } else {
        throw UsageError("expected block, round-robin, model or profile:FILE");
    }
}

void parse_end(Settings& settings, std::string_view text) {
    settings.end = std::min(number(text, 0.0, std::numeric_limits<double>::infinity(), "a time of 0 or more"), no_end);
}

void parse_forward(Settings& settings, std::string_view text) {
    settings.forward = text;
    if (!text.empty()) tidemark_expect_forwarding();
}

// Without the blanks around each part.
std::vector<std::string> split_at(char separator, std::string_view text) {
    std::vector<std::string> parts;
    for (std::size_t begin = 0, end = 0; begin <= text.size(); begin = end + 1) {
        end = std::min(text.find(separator, begin), text.size());
        std::string_view part = text.substr(begin, end - begin);
        part.remove_prefix(std::min(part.find_first_not_of(" \t\r\n"), part.size()));
        parts.emplace_back(part.substr(0, part.find_last_not_of(" \t\r\n") + 1));
    }
    return parts;
}

void parse_sweep(Settings& settings, std::string_view text) {
    const std::size_t equals = text.find('=');
    if (equals == text.npos) throw UsageError("expected NAME=V1,V2,...");
    Sweep sweep{split_at('=', text).front(), split_at(',', text.substr(equals + 1))};
    sweep.name.erase(0, sweep.name.find_first_not_of('-'));
    if (sweep.name.empty() || std::ranges::count(sweep.values, "") != 0)
        throw UsageError("expected NAME=V1,V2,... with no empty part");
    if (std::set(sweep.values.begin(), sweep.values.end()).size() != sweep.values.size())
        throw UsageError("expected each value once");
    if (std::ranges::count(settings.design.sweeps, sweep.name, &Sweep::name) != 0)
        throw UsageError("expected one sweep for each option");
    settings.design.sweeps.push_back(std::move(sweep));
}

void parse_results(Settings& settings, std::string_view text) {
    const std::string name = lower_case(text);
    if (!name.ends_with(".csv") && !name.ends_with(".json"))
        throw UsageError("expected a name that ends in .csv or .json");
    settings.results = text;
    settings.results_are_json = name.ends_with(".json");
}

std::string_view folder_name(std::string_view text) {
    if (text.empty()) throw UsageError("expected the name of a folder");
    return text;
}

constexpr std::array<RunOption, 27> options = {{
    {"threads", "N", "Use at most N threads (default: this process's share of the cores)", parse_threads},
    {"sequential", nullptr, "Run on one thread, with plain stdio and no daemon",
     [](Settings& settings, std::string_view text) { settings.sequential = truth(text); }},
    {"lps", "N", "The number of logical processes",
     [](Settings& settings, std::string_view text) {
         settings.lps = whole_number(text, 1, max_lps);
         settings.lps_given = true;
     }},
    {"end", "T", "Run no event at or past this time", parse_end},
    {"seed", "N", "The seed of the LPs' random streams",
     [](Settings& settings, std::string_view text) { settings.seed = whole_number(text, 0, UINT64_MAX); }},
    {"scheduler", "NAME", "How threads get their events: auto (default), bound, shared, windowed or conservative",
     parse_scheduler},
    {"speculation", "LEVEL", "How boldly the shared scheduler picks events: 0, 1 (default) or 2",
     [](Settings& settings, std::string_view text) {
         settings.speculation = static_cast<unsigned>(whole_number(text, 0, 2));
     }},
    {"rebind", "on|off", "Whether LPs move between threads to even out the work (default: on, with no partition)",
     [](Settings& settings, std::string_view text) { settings.rebind = truth(text); }},
    {"cores", "N", "Let the ranks of each node share N cores, by their load",
     [](Settings& settings, std::string_view text) {
         settings.cores = static_cast<unsigned>(whole_number(text, 1, UINT16_MAX));
     }},
    {"shuffle", "SEED", "Change schedulers, threads and bindings often and at random, as a test",
     [](Settings& settings, std::string_view text) { settings.shuffle = whole_number(text, 0, UINT64_MAX); }},
    {"partition", "NAME", "Which thread runs which LP: block, round-robin, model or profile:FILE", parse_partition},
    {"profile", "FILE", "Write how many events each LP sent to each other, for --partition",
     [](Settings& settings, std::string_view text) { settings.profile = text; }},
    {"stats", "FILE", "Write the run's statistics as JSON",
     [](Settings& settings, std::string_view text) { settings.stats = text; }},
    {"lookahead", "T", "Events go to other LPs at least this far ahead; one that does not is an error",
     [](Settings& settings, std::string_view text) {
         settings.lookahead = number(text, 0.0, no_end, "a time of 0 or more");
     }},
    {"memory-limit", "SIZE", "Stop speculating to keep each process within this, such as 2G", parse_memory_limit},
    {"forward", "ENDPOINT", "Send the output to `tidemark collect` there, in place of writing it", parse_forward},
    {"run", "NAME", "The run's name at the collector (default: the program's, with the time)",
     [](Settings& settings, std::string_view text) { settings.run = text; }},
    {"tee", nullptr, "With --forward, write the output here as well",
     [](Settings& settings, std::string_view text) { settings.tee = truth(text); }},
    {"check-rollback", nullptr, "Undo and repeat every event, to find hidden state and uninitialised reads",
     [](Settings& settings, std::string_view text) { settings.check_rollback = truth(text); }},
    {"replications", "N", "Run the model N times, with seeds that follow from --seed",
     [](Settings& settings, std::string_view text) {
         settings.design.replications = whole_number(text, 1, Design::most_runs);
         settings.replications_given = true;
     },
     true},
    {"warm-up", "T", "Leave what happens before this time out of the statistics",
     [](Settings& settings, std::string_view text) {
         settings.warm_up = number(text, 0.0, no_end, "a time of 0 or more");
     },
     true},
    {"sweep", "NAME=V1,V2,...", "Run the model with each value of its option --NAME; it can be repeated", parse_sweep,
     true, [](Settings& settings) { settings.design.sweeps.clear(); }},
    {"results", "FILE", "Write each measure with its 95% interval, to a .csv or .json file", parse_results, true},
    {"save", "DIR", "Save the run there on SIGUSR1, and save and stop with status 75 on SIGTERM, SIGUSR2 or Ctrl-C",
     [](Settings& settings, std::string_view text) { settings.save = folder_name(text); }, true},
    {"save-every", "SECONDS", "With --save, also save this often",
     [](Settings& settings, std::string_view text) {
         settings.save_every = number(text, 1e-3, 1e9, "a number of seconds from 0.001");
     },
     true},
    {"pause-at", "T", "With --save, save and stop before the first event at or past this time",
     [](Settings& settings, std::string_view text) {
         settings.pause_at = number(text, 0.0, no_end, "a time of 0 or more");
     },
     true},
    {"resume", "DIR", "Go on from the run that is saved there",
     [](Settings& settings, std::string_view text) { settings.resume = folder_name(text); }, true},
}};

}  // namespace

bool truth(std::string_view text) {
    const std::string word = lower_case(text);
    if (word == "1" || word == "true" || word == "yes" || word == "on") return true;
    if (word == "0" || word == "false" || word == "no" || word == "off") return false;
    throw UsageError("expected 1 or 0");
}

std::span<const RunOption> run_options() { return options; }
const RunOption& run_option(std::string_view name) { return *std::ranges::find(options, name, &RunOption::name); }

void RunOption::apply(Settings& settings, std::string_view source, std::string_view text) const {
    try {
        parse(settings, text);
    } catch (const UsageError& error) {
        throw UsageError(std::string(source) + "=" + std::string(text) + ": " + error.what());
    }
}

void RunOption::apply_all(Settings& settings, std::string_view source, std::span<const std::string> texts) const {
    if (texts.empty()) return;
    if (reset == nullptr) return apply(settings, source, texts.back());
    reset(settings);
    for (const std::string& text : texts) apply(settings, source, text);
}

std::string RunOption::variable() const {
    std::string result = std::string("TIDEMARK_") + name;
    for (char& c : result) c = c == '-' ? '_' : static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
    return result;
}

void apply_variables(Settings& settings) {
    for (const RunOption& option : options) {
        const std::string variable = option.variable();
        const char* text = std::getenv(variable.c_str());
        if (text == nullptr || *text == '\0') continue;
        option.apply_all(settings, variable,
                         option.reset != nullptr ? split_at(';', text) : std::vector<std::string>{text});
    }
}

}  // namespace tidemark::kernel
