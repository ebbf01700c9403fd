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
    };
    if (tally.alone_because != nullptr) json["run_alone_because"] = tally.alone_because;
    return json.dump(2) + '\n';
}

}  // namespace tidemark::kernel
