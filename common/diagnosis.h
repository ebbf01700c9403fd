// Why a run was no faster, in figures and in words. The kernel's last line and `tidemark report` share it.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/figures.h"

namespace tidemark {

// Something in the model that stopped the workers, or made them go back. What is not known is empty.
struct Cause {
    std::string kind;  // "variable", "call", "pointer" or "other"
    std::string name;
    std::string used_at;
    std::string declared_at;
    std::string type;
    double seconds = 0;  // of wall time
};

// From samples of the events, run one after another.
struct Parallelism {
    double limit = 1;  // their cost, over that of their critical path
    std::uint64_t busiest_lp = 0;
    double busiest_share = 0;  // of their cost
};

struct Diagnosis {
    std::vector<Cause> causes;  // the costliest first
    std::optional<Parallelism> parallelism;
    std::optional<double> speed_up;  // over one thread
};

// Plain text, not HTML.
struct Finding {
    std::string headline;
    std::string detail;
    double loss = 0;  // roughly the share of the cores' time that it cost

    static constexpr double worth_saying = 0.12;
};

struct RunOutline {
    static constexpr double too_short_seconds = 0.1;

    double seconds;
    std::uint64_t threads;
    std::uint64_t lps;
    double share_on_one_thread;  // of the events

    // The share of all cores' time that is idle if this share of the events runs on one, by Amdahl's law.
    double idle_share(double serial) const { return 1 - 1 / (serial * static_cast<double>(threads) + 1 - serial); }
};

inline std::string remedy_for(const Cause& cause) {
    if (cause.kind == "call")
        return "Make the call at commit, or less often. If it keeps no state, declare it stateless.";
    if (cause.kind == "pointer") return "Send the data itself, or ask that LP for it with an event.";
    if (cause.kind != "variable") return "Move that out of the handlers, or do it less often.";
    if (cause.type.ends_with("_engine")) return "Give each LP its own generator, or use the LP's random numbers.";
    for (const std::string_view container : {"vector", "deque", "list", "map", "set", "queue", "stack", "string"}) {
        if (cause.type.ends_with(container))
            return "Keep one in each LP and join them at the end, or change it in an action at commit.";
    }
    return "Give each LP its own, or let events only add to it, or change it in an action at commit.";
}

inline Finding finding_of(const Cause& cause, const RunOutline& run) {
    const std::string place = cause.used_at.empty() ? "" : " at " + cause.used_at;
    const std::string variable =
        cause.name.empty() ? "memory that is no LP's own" : "the global variable " + cause.name;
    const std::string declaration = cause.declared_at.empty() ? "" : " It is declared at " + cause.declared_at + '.';
    const double loss = std::min(cause.seconds / run.seconds, 1.0);
    return {(cause.kind == "variable" ? "Events share " + variable : "Events run alone for " + cause.name) + place,
            "That cost about " + duration(cause.seconds) + ", or " + percent(loss) + " of the run." + declaration +
                ' ' + remedy_for(cause),
            loss};
}

// `unexplained` is the loss to running on one thread that no Cause accounts for.
inline Finding finding_of(const Parallelism& found, const RunOutline& run, double unexplained) {
    constexpr std::uint64_t few_for_a_thread = 8;
    const double loss = 1 - found.limit / static_cast<double>(run.threads);
    const std::string limit = "critical path allows a speed-up of at most about " + significant(found.limit, 2) + ". ";
    if (found.busiest_share * found.limit > 0.6 && found.busiest_share * static_cast<double>(run.lps) > 1.5) {
        return {"The load is uneven",
                "LP " + std::to_string(found.busiest_lp) + " has " + percent(found.busiest_share) +
                    " of the work, so the " + limit + "Split that LP into several.",
                loss};
    }
    if (run.lps <= few_for_a_thread * run.threads) {
        return {"The model has too few LPs",
                "With " + counted(run.lps, "LP") + ", its " + limit +
                    "Split it into more, or run --replications, which go side by side.",
                std::max(loss, unexplained)};
    }
    return {"Too few events are under way at once",
            "Most wait for another, so the " + limit + "Run --replications, which go side by side.", loss};
}

inline Finding did_not_pay(const RunOutline& run) {
    return {"More threads did not pay",
            "The scheduler ran " + percent(run.share_on_one_thread) +
                " of the events on one thread, because that was faster. Unless other programs had the cores, the "
                "model needs more LPs, costlier events or longer delays between LPs.",
            run.idle_share(run.share_on_one_thread)};
}

inline Finding short_of_memory(const RunOutline& run) {
    return {"Memory ran short",
            "Speculation ended for good, and " + percent(run.share_on_one_thread) +
                " of the events ran on one thread. Raise --memory-limit, or make the LPs smaller.",
            run.idle_share(run.share_on_one_thread)};
}

// Those that are worth saying, the costliest first.
inline std::vector<Finding> findings_of(const Diagnosis& diagnosis, const RunOutline& run) {
    if (run.lps == 1) {
        return {{"The model has too few LPs",
                 "One LP runs on one thread. Split it into more, or run --replications, which go side by side.", 1}};
    }
    std::vector<Finding> found;
    double unexplained = run.idle_share(run.share_on_one_thread);
    for (const Cause& cause : diagnosis.causes) unexplained -= found.emplace_back(finding_of(cause, run)).loss;
    if (diagnosis.parallelism) found.push_back(finding_of(*diagnosis.parallelism, run, unexplained));
    std::ranges::stable_sort(found, std::ranges::greater(), &Finding::loss);
    // Several small causes may add up to a large one.
    const bool has_costly_causes = run.idle_share(run.share_on_one_thread) - unexplained >= Finding::worth_saying;
    const double least = has_costly_causes ? Finding::worth_saying / 4 : Finding::worth_saying;
    std::erase_if(found, [=](const Finding& finding) { return !(finding.loss >= least); });
    return found;
}

}  // namespace tidemark
