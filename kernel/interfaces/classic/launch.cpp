#include "kernel/interfaces/classic/launch.h"

#include <tidemark/classic/ROOT-Sim.h>

#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <vector>

#include "common/complain.h"
#include "kernel/saving/run_flags.h"

// It is linked only into a model that uses it.
#pragma weak tidemark_end_time

namespace tidemark::classic {
namespace {

using kernel::UsageError;

struct Flag {
    const char* name;
    const char* value;  // its name in --help; null for a switch
    const char* help;   // null for a hidden flag
    const char* means;  // the name that it is filed under
};

constexpr std::array<Flag, 8> old_flags = {{
    {"wt", "N", "The same as --threads", "threads"},
    {"lp", "N", "The same as --lps", "lps"},
    {"simulation-time", "T", "The same as --end, but 0 means no end", "end"},
    {"serial", nullptr, "The same as --sequential", "sequential"},
    {"deterministic-seed", nullptr, "No effect: every run is repeatable", "deterministic-seed"},
    {"p", "N", "No effect: checkpoint intervals are automatic", "p"},
    {"gvt", "MS", "No effect: GVT is computed continually", "gvt"},
    {"no-core-binding", nullptr, "No effect", "no-core-binding"},
}};

// USE gives these two by position.
constexpr std::array<Flag, 2> use_arguments = {old_flags[0], old_flags[1]};

constinit const argp* model_parser = nullptr;

constexpr int first_key = 0x100;  // Past the characters, so that argp makes no short option.

struct Given {
    std::string source;  // the flag or variable
    std::string text;

    double number() const {
        double value = 0;
        const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
        if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value) || value < 0) {
            throw UsageError(source + "=" + text + ": expected a number of 0 or more");
        }
        return value;
    }
};

// Everything but the model's own options.
class Reader {
public:
    Reader() {
        options_.push_back({nullptr, 0, nullptr, 0, "Run options, each also a variable such as TIDEMARK_END:", 1});
        for (const kernel::RunOption& option : kernel::run_options())
            add({option.name, option.value, option.help, option.name});
        add({"snapshot-every", "T", "Call OnGVT at every multiple of T (default: at times that grow by 3%)", "period"});
        add({"version", nullptr, "Print Tidemark's version", "version"});
        options_.push_back({nullptr, 0, nullptr, 0, "ROOT-Sim's launch flags:", 2});
        for (const Flag& flag : old_flags) add(flag);
        options_.push_back({});
        const char* period = std::getenv("TIDEMARK_SNAPSHOT_EVERY");
        if (period != nullptr && *period != '\0') given_["period"] = {"TIDEMARK_SNAPSHOT_EVERY", period};
    }

    argp parser() const { return {options_.data(), on_key, nullptr, nullptr, nullptr, nullptr, nullptr}; }
    const Launch& launch() const { return launch_; }

    void declare_flags_unless_in(const argp_option* models) const {
        for (const Flag& flag : flags_) {
            const argp_option* option = models;
            while (option != nullptr && _option_is_end(option) == 0 &&
                   (option->name == nullptr || std::string_view(option->name) != flag.name))
                ++option;
            if (option == nullptr || _option_is_end(option) != 0) kernel::declare_run_flag(flag.name);
        }
    }

private:
    void add(const Flag& flag) {
        const int key = first_key + static_cast<int>(flags_.size());
        options_.push_back({flag.name, key, flag.value, flag.help == nullptr ? OPTION_HIDDEN : 0, flag.help, 0});
        flags_.push_back(flag);
    }

    // No exception may pass through argp.
    static error_t on_key(int key, char* text, argp_state* state) try {
        auto& reader = *static_cast<Reader*>(state->input);
        const auto index = static_cast<std::size_t>(key - first_key);
        if (key == ARGP_KEY_END) {
            reader.apply();
        } else if (key == ARGP_KEY_ARG && state->arg_num < use_arguments.size() && model_parser == nullptr) {
            reader.take(use_arguments[state->arg_num], text);
        } else if (index < reader.flags_.size()) {
            reader.take(reader.flags_[index], text != nullptr ? text : "1");
        } else {
            return ARGP_ERR_UNKNOWN;
        }
        return 0;
    } catch (const UsageError& error) {
        complain(error.what());
        std::exit(status_usage);
    }

    void take(const Flag& flag, const char* text) {
        const std::string name = flag.name;
        Given& given = given_[flag.means] = {"--" + name, text};
        if (name == "p" || name == "gvt") given.number();
        if (name == "simulation-time" && given.number() == 0) given.text = "inf";
        if (name != "version") return;
        std::puts("Tidemark " TIDEMARK_VERSION);
        std::exit(0);
    }

    void apply() {
        kernel::Settings& settings = launch_.settings;
        settings.lps = 0;
        apply_variables(settings);
        for (const kernel::RunOption& option : kernel::run_options()) {
            const auto found = given_.find(option.name);
            if (found != given_.end()) option.apply_all(settings, found->second.source, {&found->second.text, 1});
        }
        if (const auto period = given_.find("period"); period != given_.end())
            launch_.snapshot_period = period->second.number();
        n_prc_tot = static_cast<unsigned>(settings.lps);
        if (&tidemark_end_time != nullptr) tidemark_end_time = settings.end;
    }

    std::vector<Flag> flags_;
    std::vector<argp_option> options_;
    std::map<std::string, Given> given_;
    Launch launch_;
};

// Models answer a bad value with ARGP_ERR_UNKNOWN, which argp would report as a mistake in the program.
error_t on_model_key(int key, char* text, argp_state* state) {
    const error_t result = model_parser->parser(key, text, state);
    if (result == 0 || text == nullptr || model_parser->options == nullptr) return result;
    for (const argp_option* option = model_parser->options; _option_is_end(option) == 0; ++option) {
        if (option->key != key || key == ARGP_KEY_ARG || option->name == nullptr) continue;
        complain(std::string("--") + option->name + "=" + text + ": the model does not accept this value");
        std::exit(status_usage);
    }
    return result;
}

// The model may have changed the two globals.
Launch with_model_choices(Launch launch) {
    if (n_prc_tot == 0) throw UsageError("give the number of LPs, with --lp N");
    if (n_prc_tot > kernel::max_lps)
        throw UsageError("a model has at most " + std::to_string(kernel::max_lps) + " LPs");
    launch.settings.lps = n_prc_tot;
    if (&tidemark_end_time == nullptr) return launch;
    if (!(tidemark_end_time >= 0)) throw UsageError("the model set tidemark_end_time to no time of 0 or more");
    kernel::end_time_has_mattered = true;
    launch.settings.end = std::min(tidemark_end_time, kernel::no_end);
    return launch;
}

}  // namespace

Launch read_launch(int argc, char** argv, const argp* model) {
    Reader reader;
    const argp ours = reader.parser();
    argp models = model != nullptr ? *model : argp{};
    model_parser = model;
    reader.declare_flags_unless_in(models.options);
    if (models.parser != nullptr) models.parser = on_model_key;
    // The model comes first, so it keeps a name that a run option also has. ARGP_KEY_END goes round in reverse.
    const std::array<argp_child, 3> children = {
        {{&models, 0, model != nullptr ? "Model options:" : nullptr, 1}, {&ours, 0, "", 2}, {}}};
    const auto hand_down = [](int key, char* /*text*/, argp_state* state) -> error_t {
        if (key != ARGP_KEY_INIT) return ARGP_ERR_UNKNOWN;
        state->child_inputs[1] = state->input;
        return 0;
    };
    const argp all{nullptr, hand_down, nullptr, nullptr, children.data(), nullptr, nullptr};
    argp_err_exit_status = status_usage;
    if (const error_t error = argp_parse(&all, argc, argv, 0, nullptr, &reader); error != 0) {
        throw UsageError(std::string("the model did not accept its options: ") + std::strerror(error));
    }
    return with_model_choices(reader.launch());
}

}  // namespace tidemark::classic
