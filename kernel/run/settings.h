// The run options. Each is a flag and a variable. A flag beats a variable, which beats the model's configuration.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "kernel/base/usage_error.h"
#include "kernel/lp/world.h"
#include "kernel/study/design.h"

namespace tidemark::kernel {

inline constexpr std::uint64_t max_lps = std::uint64_t{1} << 31;

struct Scheduler;

enum class Partition : std::uint8_t { block, round_robin, model, profile };

struct Settings {
    unsigned threads = 0;  // 0: this process's share of the cores
    bool sequential = false;
    bool speculates = true;  // False for a model that would not be safe. It is no option.
    std::uint64_t lps = 1;
    bool lps_given = false;  // by a flag or a variable
    double end = no_end;
    bool end_is_fixed = false;  // by the model, whatever --end says
    std::uint64_t seed = 1;
    long double ticks_per_second = 0;  // 0: times need not be whole. It is no option.
    double warm_up = 0;
    const Scheduler* scheduler = nullptr;  // null: automatic
    unsigned speculation = 1;
    std::optional<bool> rebind;  // empty: unless a partition was chosen
    unsigned cores = 0;          // 0: no budget
    std::optional<std::uint64_t> shuffle;
    double lookahead = 0;
    std::uint64_t memory_limit = 0;  // 0: a share of the machine's
    bool check_rollback = false;
    std::optional<Partition> partition;  // empty: the model's if it has one
    std::string partition_profile;
    std::string profile;
    std::string stats;
    std::string forward;  // empty: the output is written here
    std::string run;
    bool tee = false;
    Design design;
    bool replications_given = false;
    std::uint64_t replication = 0;  // It is no option.
    std::string results;
    bool results_are_json = false;
    std::string save;
    double save_every = 0;  // seconds; 0: never
    std::optional<double> pause_at;
    std::string resume;

    bool is_saved() const { return !save.empty() || !resume.empty(); }
    bool is_study() const { return replications_given || !design.sweeps.empty() || !results.empty(); }
    std::uint64_t run_seed() const { return replication_seed(seed, replication); }
};

// The end time that a resumed process has given in place of the first.
inline constinit std::optional<double> later_end;

// By tidemark_use_ticks.
inline constinit bool asked_for_ticks = false;

struct RunOption {
    const char* name;   // without dashes
    const char* value;  // its name in --help; null for a switch
    const char* help;
    // Throws UsageError with what was expected.
    void (*parse)(Settings&, std::string_view text);
    bool yields = false;  // to an option of the model's with the same name, which may be older than this one
    // Set if it can be given several times. It drops what another source gave.
    void (*reset)(Settings&) = nullptr;

    // `source` is the flag or variable, for the error.
    void apply(Settings& settings, std::string_view source, std::string_view text) const;
    // All that one source gives, in order.
    void apply_all(Settings& settings, std::string_view source, std::span<const std::string> texts) const;
    std::string variable() const;
};

// Apply them in this order, so that --sequential beats --threads of the same source, and no other.
std::span<const RunOption> run_options();
// There is one of this name.
const RunOption& run_option(std::string_view name);

void apply_variables(Settings& settings);

// For "1", "true", "yes" and "on", and their opposites. Throws UsageError with what was expected.
bool truth(std::string_view text);

}  // namespace tidemark::kernel
