#include "kernel/run/stats.h"

#include <fcntl.h>

#include <nlohmann/json.hpp>

namespace tidemark::kernel {

StatsFile::StatsFile(std::string path) : path_(std::move(path)) {
    if (path_.empty()) return;
    constexpr mode_t everyone = 0666;
    file_ = Descriptor(open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, everyone));
    if (!file_) throw_errno("cannot write statistics to " + path_);
}

void StatsFile::write(const Stats& stats) const {
    if (!file_) return;
    const Tally& tally = stats.tally;
    const auto committed = static_cast<double>(tally.events_committed);
    const double executed = committed + static_cast<double>(tally.events_rolled_back);
    nlohmann::ordered_json json = {
        {"format_version", 1},
        {"scheduler", stats.scheduler},
        {"threads", stats.threads},
        {"lps", stats.lps},
        {"seconds", stats.seconds},
        {"events_committed", tally.events_committed},
        {"events_rolled_back", tally.events_rolled_back},
        {"events_replayed", tally.events_replayed},
        {"events_run_alone", tally.events_run_alone},
        {"run_alone_because", nullptr},
        {"efficiency", executed > 0 ? committed / executed : 1.0},
        {"event_rate", committed / stats.seconds},
        {"rollbacks", tally.rollbacks},
        {"checkpoints", tally.checkpoints},
        {"gvt_rounds", tally.gvt_rounds},
        {"records_committed", stats.output.records_committed},
        {"records_cancelled", stats.output.records_cancelled},
        {"lines_cancelled", stats.output.lines_cancelled},
    };
    if (tally.alone_because != nullptr) json["run_alone_because"] = tally.alone_because;
    if (dprintf(file_.get(), "%s\n", json.dump(2).c_str()) < 0) throw_errno("cannot write statistics to " + path_);
}

}  // namespace tidemark::kernel
