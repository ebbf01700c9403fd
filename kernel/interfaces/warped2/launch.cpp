// Reads WARPED2's flags and configuration file, and the run options. TCLAP reads the model's own options.
#include "kernel/interfaces/warped2/launch.h"

#include <tidemark/output.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <list>
#include <map>
#include <nlohmann/json.hpp>

#include "common/complain.h"
#include "kernel/run/study_run.h"
#include "kernel/saving/run_flags.h"

namespace tidemark::warped2 {
namespace {

using kernel::UsageError;

void set_last_time(Launch& launch, const std::string& text) {
    const char* end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, launch.last_time);
    if (error != std::errc() || stop != end) throw UsageError("expected a whole number from 0 to 4294967295");
}

void set_type(Launch& launch, const std::string& text) {
    if (text != "sequential" && text != "time-warp") throw UsageError("expected sequential or time-warp");
    if (text == "sequential") launch.settings.sequential = true;
}

void expect_none(Launch& /*launch*/, const std::string& text) {
    if (text != "none") throw UsageError("WARPED2's own reports are not offered; use --stats FILE");
}

// A configuration file has the same, with an object for each part of a name.
struct Flag {
    std::string_view name;
    void (*apply)(Launch&, const std::string&) = nullptr;  // null: it has no effect
};

constexpr Flag warped_flags[] = {
    {"max-sim-time", set_last_time},
    {"simulation-type", set_type},
    {"statistics-type", expect_none},
    {"time-warp-statistics-file", expect_none},
    {"time-warp-config-output-file", expect_none},
    {"statistics-file"},
    {"time-warp-gvt-calculation-period"},
    {"time-warp-gvt-calculation-method"},
    {"time-warp-state-saving-type"},
    {"time-warp-state-saving-period"},
    {"time-warp-cancellation"},
    {"time-warp-worker-threads"},
    {"time-warp-scheduler-count"},
    {"time-warp-lp-migration"},
    {"time-warp-communication-max-msg-size"},
    {"time-warp-communication-max-aggregate"},
    {"partitioning-type"},
    {"partitioning-blocksize"},
    {"partitioning-file"},
};

// Null if there is none.
template <class Items, class Name>
auto* named(const Items& items, std::string_view name, Name name_of) {
    const auto found = std::ranges::find(items, name, name_of);
    return found == std::ranges::end(items) ? nullptr : &*found;
}

// `source` is for the error.
void apply(const Flag& flag, Launch& launch, const std::string& source, const std::string& text) try {
    if (flag.apply != nullptr) flag.apply(launch, text);
} catch (const UsageError& error) {
    throw UsageError(source + std::string(flag.name) + " " + text + ": " + error.what());
}

// As in WARPED2, a key that it does not know is passed over.
void apply_object(const nlohmann::json& object, const std::string& prefix, const std::string& path, Launch& launch) {
    for (const auto& [key, value] : object.items()) {
        if (value.is_object()) {
            apply_object(value, prefix + key + "-", path, launch);
        } else if (const Flag* flag = named(warped_flags, prefix + key, &Flag::name); flag != nullptr) {
            apply(*flag, launch, path + ": ", value.is_string() ? value.get<std::string>() : value.dump());
        }
    }
}

void apply_file(const std::string& path, Launch& launch) try {
    if (path.empty()) return;
    std::ifstream file(path);
    if (!file) throw UsageError(path + ": " + std::strerror(errno));
    const auto root = nlohmann::json::parse(file, nullptr, true, true);
    if (!root.is_object()) throw UsageError(path + ": expected a JSON object");
    apply_object(root, "", path, launch);
} catch (const nlohmann::json::exception& error) {
    throw UsageError(path + ": " + error.what());
} catch (const std::ios_base::failure& error) {
    throw UsageError(path + ": " + error.code().message());
}

// Sorts the words of a command line by whose they are. The model comes first, so it keeps a name that is also ours.
class Words {
public:
    Words(std::span<const std::string> words, const std::vector<ModelOption>& options)
        : options_(options), rest_(words) {
        while (!rest_.empty() && rest_.front() != "--") take(next());
    }

    // As in WARPED2, the file beats the flags. A run option beats both.
    void apply_to(Launch& launch) {
        for (const auto& [flag, text] : flags_) apply(*flag, launch, "--", text);
        apply_file(file_, launch);
        for (const kernel::RunOption& option : kernel::run_options()) {
            if (named(options_, option.name, &ModelOption::name) == nullptr) kernel::declare_run_flag(option.name);
            option.apply_all(launch.settings, std::string("--") + option.name, run_options_[option.name]);
        }
    }

    // For a sweep. False if the model has no such option.
    bool set(const std::string& name, const std::string& value) {
        const ModelOption* option = named(options_, name, &ModelOption::name);
        if (option == nullptr) return false;
        std::erase_if(models_, [&](const ModelWord& word) { return word.option == option; });
        if (option->takes_value) models_.push_front({option, value});
        if (option->takes_value || kernel::truth(value)) models_.push_front({option, "--" + name});
        return true;
    }

    void add_models_to(std::vector<std::string>& words) const {
        for (const ModelWord& word : models_) words.push_back(word.text);
        words.insert(words.end(), rest_.begin(), rest_.end());
    }

private:
    struct ModelWord {
        const ModelOption* option;  // null if it is left to TCLAP to tell
        std::string text;
    };

    const std::string& next() { return std::exchange(rest_, rest_.subspan(1)).front(); }

    void take(const std::string& word) {
        const bool is_long = word.starts_with("--");
        if (!is_long && (word.size() != 2 || word[0] != '-')) return models_.push_back({nullptr, word});
        const std::size_t equals = is_long ? word.find('=') : std::string::npos;
        const std::string flag = word.substr(0, equals);
        const std::string name = flag.substr(is_long ? 2 : 1);
        const auto value = [&](bool is_switch) -> std::string {
            if (equals != std::string::npos) return word.substr(equals + 1);
            if (!is_switch && rest_.empty()) throw UsageError(word + " needs a value");
            return is_switch ? "1" : next();
        };
        if (const auto* option = named(options_, name, is_long ? &ModelOption::name : &ModelOption::letter)) {
            models_.push_back({option, option->takes_value ? flag : word});
            if (option->takes_value) models_.push_back({option, value(false)});
        } else if (flag == "-c" || flag == "--config") {
            file_ = value(false);
        } else if (const Flag* warpeds = named(warped_flags, name, &Flag::name)) {
            flags_[warpeds] = value(false);
        } else if (const auto* ours = named(kernel::run_options(), name, &kernel::RunOption::name)) {
            run_options_[name].push_back(value(ours->value == nullptr));
        } else {
            models_.push_back({nullptr, word});
        }
    }

    const std::vector<ModelOption>& options_;
    std::span<const std::string> rest_;
    std::list<ModelWord> models_;
    std::string file_;
    std::map<const Flag*, std::string> flags_;
    std::map<std::string, std::vector<std::string>> run_options_;
};

void begin(Launch& launch, const kernel::OptionSetter& set_option) {
    if (launch.settings.lps_given) throw UsageError("--lps does not apply: a WARPED2 model gives its LPs to simulate");
    if (!launch.settings.forward.empty()) tidemark_expect_forwarding();
    become_study_if_asked(launch.settings, set_option);
}

void print_help_line(const char* name, const char* value, const char* help) {
    std::printf("   --%-24s %s\n", (value == nullptr ? name : std::string(name) + " " + value).c_str(), help);
}

}  // namespace

std::shared_ptr<Launch> read_launch(std::vector<std::string>& words, const std::vector<ModelOption>& options) try {
    if (words.empty()) words.emplace_back("model");
    const std::vector<std::string> given(words.begin() + 1, words.end());
    auto launch = std::make_shared<Launch>();
    apply_variables(launch->settings);
    Words sorted(given, options);
    sorted.apply_to(*launch);
    begin(*launch, [&](const std::string& name, const std::string& value) { return sorted.set(name, value); });
    words.resize(1);
    sorted.add_models_to(words);
    return launch;
} catch (const UsageError& error) {
    refuse_usage(error.what());
}

std::shared_ptr<Launch> read_launch(const std::string& configuration_file, unsigned last_time) try {
    auto launch = std::make_shared<Launch>();
    launch->last_time = last_time;
    apply_file(configuration_file, *launch);
    apply_variables(launch->settings);
    begin(*launch, [](const std::string& /*name*/, const std::string& /*value*/) { return false; });
    return launch;
} catch (const UsageError& error) {
    refuse_usage(error.what());
}

void refuse_usage(const std::string& cause) {
    complain(cause.c_str());
    std::exit(status_usage);
}

void print_help(const std::vector<ModelOption>& options) {
    std::puts("WARPED2's flags (those that tune its engine have no effect):");
    print_help_line("max-sim-time", "T", "Run no event after this time");
    print_help_line("simulation-type", "TYPE", "sequential is --sequential; time-warp leaves the choice to Tidemark");
    print_help_line("config", "FILE", "Read these from a JSON file");
    std::puts("\nRun options, each also a variable such as TIDEMARK_THREADS:");
    for (const kernel::RunOption& option : kernel::run_options()) {
        if (named(options, option.name, &ModelOption::name) == nullptr && option.name != std::string_view("lps"))
            print_help_line(option.name, option.value, option.help);
    }
}

const char* version() { return "Tidemark " TIDEMARK_VERSION; }

}  // namespace tidemark::warped2
