// The members of tidemark::Simulation.
#include <algorithm>
#include <set>
#include <tidemark/tidemark.hpp>

#include "common/complain.h"
#include "kernel/execution/executor.h"
#include "kernel/interfaces/command_line.h"
#include "kernel/interfaces/lp_calls.h"
#include "kernel/run/run.h"
#include "kernel/run/study_run.h"

namespace tidemark {
namespace {

using detail::LpType;

template <class Step>
void or_refuse(Step&& step) {
    try {
        step();
    } catch (const kernel::UsageError& error) {
        Simulation::refuse(error.what());
    }
}

// What a call of it enters. libstdc++ keeps that in its last word.
template <class Signature>
const void* code_of(const std::function<Signature>& function) {
    return kernel::bytes_at(kernel::word_at(kernel::address_of(&function + 1) - kernel::word_size));
}

}  // namespace

struct Simulation::Parts {
    struct Group {
        LpId end;
        Factory factory;
    };

    kernel::CommandLine command_line;
    kernel::Settings settings;
    bool parsed = false;
    std::optional<long double> end_seconds;  // of a default end that was given as a duration
    std::set<const LpType*> types;
    std::vector<Group> groups;
    std::function<unsigned(LpId, unsigned)> partition;

    void parse(int argc, const char* const* argv) {
        or_refuse([&] { command_line.parse(argc, argv, settings); });
        parsed = true;
    }
    kernel::OptionSetter setter() const { return std::bind_front(&kernel::CommandLine::set, &command_line); }
    void apply_default(std::string_view name, const std::string& text) {
        or_refuse([&] { kernel::run_option(name).apply(settings, "the default of --" + std::string(name), text); });
    }
    LpId added() const { return groups.empty() ? 0 : groups.back().end; }
};

Simulation::Simulation(std::string description) : parts_(std::make_unique<Parts>()) {
    describe(std::move(description));
}
Simulation::~Simulation() = default;

void Simulation::describe(std::string description) { parts_->command_line.describe(std::move(description)); }
void Simulation::default_lps(LpId lps) { parts_->settings.lps = lps; }
void Simulation::default_end(Time end) {
    parts_->settings.end = std::min(end, kernel::no_end);
    parts_->end_seconds.reset();
    if (parts_->parsed) kernel::end_time_has_mattered = parts_->settings.end_is_fixed = true;
}
void Simulation::default_end_in_seconds(long double seconds) {
    const long double ticks = parts_->settings.ticks_per_second;
    default_end(static_cast<Time>(ticks != 0 ? std::round(seconds * ticks) : seconds));
    parts_->end_seconds = seconds;
}
void Simulation::tick_in_seconds(long double seconds) {
    if (!(seconds > 0) || parts_->parsed) refuse("the model must set a tick above 0, and before it calls parse");
    parts_->settings.ticks_per_second = 1 / seconds;
    if (parts_->end_seconds) default_end_in_seconds(*parts_->end_seconds);
}
void Simulation::default_seed(std::uint64_t seed) { parts_->settings.seed = seed; }
void Simulation::default_warm_up(Time length) { parts_->apply_default("warm-up", kernel::to_text(length)); }
void Simulation::default_replications(std::uint64_t replications) {
    parts_->apply_default("replications", std::to_string(replications));
}
void Simulation::default_sweep(const std::string& name_and_values) { parts_->apply_default("sweep", name_and_values); }
void Simulation::partition(std::function<unsigned(LpId, unsigned)> part_of) { parts_->partition = std::move(part_of); }
LpId Simulation::lps() const { return static_cast<LpId>(parts_->settings.lps); }
Time Simulation::end() const {
    if (!kernel::end_time_has_mattered) kernel::end_time_has_mattered = true;
    const kernel::Settings& settings = parts_->settings;
    const Time end = settings.end_is_fixed ? settings.end : kernel::later_end.value_or(settings.end);
    return end == kernel::no_end ? std::numeric_limits<Time>::infinity() : end;
}
std::uint64_t Simulation::seed() const { return parts_->settings.run_seed(); }
Time Simulation::warm_up() const { return parts_->settings.warm_up; }
std::uint64_t Simulation::replication() const { return parts_->settings.replication; }
void Simulation::set_replication(std::uint64_t replication) { parts_->settings.replication = replication; }
std::uint64_t Simulation::runs_begun() { return kernel::Recorder::instance().runs_begun(); }

std::map<std::string, double> Simulation::measures() {
    std::map<std::string, double> all;
    for (const auto& [name, value] : kernel::Recorder::instance().record().measures) all[name] = value;
    return all;
}

Simulation::Estimate Simulation::estimate(std::vector<double> values) {
    const kernel::Interval interval = kernel::interval_of(values);
    return {interval.mean, interval.half_width, std::move(values)};
}

void Simulation::option(const std::string& name, std::string& value, const std::string& help) {
    or_refuse([&] {
        parts_->command_line.add_value(name, "TEXT", help, value, [&value](const std::string& text) { value = text; });
    });
}

void Simulation::option(const std::string& name, bool& value, const std::string& help) {
    or_refuse([&] { parts_->command_line.add_switch(name, value, help); });
}

void Simulation::add_number(const std::string& name, const std::string& help, const std::string& initial,
                            const std::string& expected, std::function<bool(std::string_view)> read) {
    const auto take = [name, expected, read = std::move(read)](const std::string& text) {
        if (!read(text)) throw kernel::UsageError(name + "=" + text + ": expected " + expected);
    };
    or_refuse([&] { parts_->command_line.add_value(name, "NUMBER", help, initial, take); });
}

void Simulation::parse(int argc, const char* const* argv) {
    parts_->parse(argc, argv);
    kernel::become_study_if_asked(parts_->settings, parts_->setter());
}

std::vector<Simulation::Estimate> Simulation::study(int argc, const char* const* argv,
                                                    const std::function<int()>& replicate) {
    parts_->parse(argc, argv);
    const std::optional<kernel::Results> results = kernel::run_study(parts_->settings, parts_->setter());
    // No exception may reach the rest of `main`, which belongs to the first process.
    if (!results) std::exit([&]() noexcept { return replicate(); }());
    std::vector<Estimate> estimates;
    for (kernel::Results::Row& row : results->rows()) {
        Estimate& added = estimates.emplace_back(estimate(std::move(row.values)));
        added.measure = row.measure;
        for (std::size_t at = 0; at < row.options.size(); ++at)
            added.options[results->design().sweeps[at].name] = row.options[at];
    }
    return estimates;
}

void Simulation::refuse(std::string_view cause) {
    complain(cause);
    std::exit(status_usage);
}

LpRange Simulation::add_group(LpId count, const LpType& type, Factory factory) {
    const LpId first = parts_->added();
    if (count > kernel::max_lps - first) refuse("a model has at most " + std::to_string(kernel::max_lps) + " LPs");
    parts_->groups.push_back({first + count, std::move(factory)});
    parts_->types.insert(&type);
    return {first, count};
}

int Simulation::run() {
    if (!parts_->parsed) parse(1, std::array{program_invocation_name}.data());
    kernel::Settings settings = parts_->settings;
    if (parts_->added() == 0) refuse("the model has no LPs");
    if (settings.lps_given && settings.lps != parts_->added()) {
        refuse("--lps=" + std::to_string(settings.lps) + ": this model has " + std::to_string(parts_->added()) +
               " LPs");
    }
    settings.lps = parts_->added();
    if (settings.warm_up != 0 && settings.warm_up >= settings.end)
        refuse("--warm-up=" + kernel::to_text(settings.warm_up) + ": expected a time before the end time");
    kernel::Model model = kernel::typed_model(parts_->types, [this](LpId self, const Random& random, Context* lasting) {
        return std::ranges::upper_bound(parts_->groups, self, {}, &Parts::Group::end)->factory(self, random, lasting);
    });
    model.partition = parts_->partition;
    for (const Parts::Group& group : parts_->groups) model.pass_entries.push_back(code_of(group.factory));
    return kernel::run(std::move(model), settings);
}

}  // namespace tidemark
