#include "kernel/run/stats.h"

#include <nlohmann/json.hpp>

namespace tidemark::kernel {

std::string stats_text(const Stats& stats) {
    const Tally& tally = stats.tally;
    const auto committed = static_cast<double>(tally.events_committed);
    const double executed = committed + static_cast<double>(tally.events_rolled_back);
    nlohmann::ordered_json json = {
        {"format_version", 1},
        {"scheduler", stats.scheduler},
        {"ranks", stats.ranks},
        {"threads", stats.threads},
        {"lps", stats.lps},
        {"seconds", stats.seconds},
        {"events_committed", tally.events_committed},
        {"events_rolled_back", tally.events_rolled_back},
        {"events_replayed", tally.events_replayed},
        {"events_run_alone", tally.events_run_alone},
        {"run_alone_because", nullptr},
        {"events_on_one_thread", tally.events_on_one_thread},
        {"events_safe", tally.events_safe},
        {"efficiency", executed > 0 ? committed / executed : 1.0},
        {"event_rate", committed / stats.seconds},
        {"rollbacks", tally.rollbacks},
        {"checkpoints", tally.checkpoints},
        {"gvt_rounds", tally.gvt_rounds},
        {"records_committed", stats.output.records_committed},
        {"records_cancelled", stats.output.records_cancelled},
        {"lines_cancelled", stats.output.lines_cancelled},
        {"records_skipped", stats.output.records_skipped},
        {"buckets_searched", stats.output.buckets_searched},
        {"buckets_skipped", stats.output.buckets_skipped},
        {"scheduler_switches", stats.journal.switches},
        {"rebindings", stats.journal.rebindings},
        {"core_reassignments", stats.journal.reassignments},
    };
    if (tally.alone_because != nullptr) json["run_alone_because"] = tally.alone_because;
    for (const char* list : {"choices", "workers", "lp_rollbacks"}) json[list] = nlohmann::ordered_json::array();
    for (const Journal::Choice& choice : stats.journal.choices) {
        json["choices"].push_back({{"seconds", choice.seconds},
                                   {"time", choice.time},
                                   {"scheduler", name_of(choice.mode)},
                                   {"threads", choice.threads},
                                   {"lps_moved", choice.lps_moved},
                                   {"trial", choice.trial}});
    }
    for (const auto& [done, undone] : stats.journal.threads)
        json["workers"].push_back({{"events_committed", done}, {"events_rolled_back", undone}});
    for (const auto& [lp, rollbacks] : stats.lp_rollbacks)
        json["lp_rollbacks"].push_back({{"lp", index_of(lp)}, {"rollbacks", rollbacks}});
    return json.dump(2) + '\n';
}

}  // namespace tidemark::kernel
