#include "kernel/saving/request.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <map>
#include <span>

#include "common/variables.h"
#include "kernel/preload/reload.h"

namespace tidemark::kernel {
namespace {

struct Changeable {
    std::string_view flag;
    bool has_value = true;
    std::string_view option = flag;
};

// clang-format off
constexpr std::array<Changeable, 22> changeable_flags{{
    {"threads"}, {"wt", true, "threads"}, {"sequential", false}, {"serial", false, "sequential"}, {"end"},
    {"simulation-time", true, "end"}, {"scheduler"}, {"speculation"}, {"rebind"}, {"cores"}, {"shuffle"}, {"partition"},
    {"stats"}, {"lookahead"}, {"memory-limit"}, {"forward"}, {"run"}, {"check-rollback", false}, {"save"},
    {"save-every"}, {"pause-at"}, {"resume"}}};

constexpr std::array<std::string_view, 9> fixed_variables{
    "TIDEMARK_LPS", "TIDEMARK_SEED", "TIDEMARK_WARM_UP", "TIDEMARK_REPLICATIONS", "TIDEMARK_SWEEP", "TIDEMARK_RESULTS",
    "TIDEMARK_PROFILE", "TIDEMARK_SNAPSHOT_EVERY", "TIDEMARK_TEE"};
// clang-format on

std::vector<std::string> words_in(const char* path) {
    std::vector<std::string> words;
    std::ifstream file(path);
    for (std::string word; std::getline(file, word, '\0');) words.push_back(word);
    return words;
}

std::string variable_for(std::string_view option) {
    std::string name = "TIDEMARK_";
    for (const char c : option) name += c == '-' ? '_' : static_cast<char>(c - 'a' + 'A');
    return name;
}

// Empty if it is not set.
std::string value_in(const Invocation& invocation, std::string_view variable) {
    const std::string start = std::string(variable) + '=';
    const auto found =
        std::ranges::find_if(invocation.variables, [&](const std::string& one) { return one.starts_with(start); });
    return found != invocation.variables.end() ? found->substr(start.size()) : "";
}

void append_word(std::string& line, std::string_view word) {
    const char* quote = word.empty() || word.find(' ') != std::string_view::npos ? "'" : "";
    line.append(line.empty() ? "" : " ").append(quote).append(word).append(quote);
}

// Or any other word.
struct Flag {
    std::string name;
    std::optional<std::string> value{};
    const Changeable* known = nullptr;
};

Flag take_flag(std::span<const std::string>& words, const std::set<std::string>* run_flags) {
    const std::string& word = words.front();
    words = words.subspan(1);
    if (!word.starts_with("--")) return {word};
    Flag flag{word.substr(0, word.find('='))};
    if (flag.name != word) flag.value = word.substr(flag.name.size() + 1);
    const std::string name = flag.name.substr(2);
    const auto* known = std::ranges::find(changeable_flags, name, &Changeable::flag);
    if (known == changeable_flags.end() || (run_flags != nullptr && !run_flags->contains(name))) return flag;
    if (known->has_value && !flag.value) {
        if (words.empty()) return flag;
        flag.value = words.front();
        words = words.subspan(1);
    }
    if (name == "simulation-time" && parse_number(*flag.value) == 0) flag.value = "inf";
    flag.known = known;
    return flag;
}

bool follows_the_process(const std::string& name) {
    return name == "XDG_RUNTIME_DIR" || (name.starts_with("TIDEMARK_") && name != restart_variable &&
                                         std::ranges::count(fixed_variables, name) == 0);
}

}  // namespace

Invocation Invocation::of_this_process() {
    std::vector<std::string> arguments = words_in("/proc/self/cmdline");
    if (!arguments.empty()) arguments.erase(arguments.begin());
    return {arguments, words_in("/proc/self/environ")};
}

Request::Request(const Invocation& invocation, const std::set<std::string>* run_flags) {
    for (const std::string_view variable : fixed_variables) {
        if (const std::string value = value_in(invocation, variable); !value.empty())
            append_word(fixed, std::string(variable).append(1, '=').append(value));
    }
    for (const Changeable& one : changeable_flags) {
        const std::string variable = variable_for(one.option);
        if (const std::string value = value_in(invocation, variable); one.flag == one.option && !value.empty())
            changeable.push_back({std::string(one.option), variable, value});
    }
    std::map<const Changeable*, Given> flags;
    for (std::span<const std::string> words = invocation.arguments; !words.empty();) {
        const Flag flag = take_flag(words, run_flags);
        if (flag.known != nullptr) {
            flags[flag.known] = {std::string(flag.known->option), flag.name, flag.value.value_or("1")};
            continue;
        }
        append_word(fixed, flag.name);
        if (flag.value) append_word(fixed, *flag.value);
    }
    for (const auto& [known, given] : flags) changeable.push_back(given);
}

std::optional<std::string> Request::operator[](std::string_view option) const {
    const auto last = std::ranges::find(changeable.rbegin(), changeable.rend(), option, &Given::option);
    return last != changeable.rend() ? std::optional(last->text) : std::nullopt;
}

void adopt_variables(const Invocation& invocation) {
    const auto name_in = [](const std::string& entry) { return entry.substr(0, entry.find('=')); };
    std::vector<std::string> old_names;
    for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) old_names.push_back(name_in(*entry));
    for (const std::string& name : old_names) {
        if (follows_the_process(name)) unsetenv(name.c_str());
    }
    for (const std::string& entry : invocation.variables) {
        const std::string name = name_in(entry);
        if (follows_the_process(name)) setenv(name.c_str(), value_in(invocation, name).c_str(), 0);
    }
}

}  // namespace tidemark::kernel
