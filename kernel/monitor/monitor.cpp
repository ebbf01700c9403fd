#include "kernel/monitor/monitor.h"

#include <tidemark/output.h>

#include "common/complain.h"
#include "common/signals_blocked.h"
#include "kernel/monitor/wording.h"

namespace tidemark::kernel {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double redraw_seconds = 0.2;
// Long enough that the figures hold still, short enough that they follow the phases of a run.
constexpr double rate_seconds = 5;

}  // namespace

Monitor::Monitor(const Gauges& gauges, const Terminal& terminal, Clock::time_point start, double end)
    : gauges_(gauges), terminal_(terminal), start_(start), end_(end) {
    if (terminal_) tidemark_show_progress("");
    progress_on_stderr.store(terminal_ && isatty(STDERR_FILENO) == 1, std::memory_order_relaxed);
    series_.add(sample());
    const SignalsBlocked blocked;
    thread_ = std::thread([this] { watch(); });
}

std::span<const Reading> Monitor::stop() {
    if (thread_.joinable() && getpid() == process_) {
        const LibraryScope scope;
        std::unique_lock lock(mutex_);
        stopping_ = true;
        lock.unlock();
        told_to_stop_.notify_one();
        thread_.join();
        series_.add(sample());
        if (terminal_) tidemark_show_progress("");
    }
    return series_.samples();
}

void Monitor::watch() {
    const LibraryScope scope;
    std::unique_lock lock(mutex_);
    double drawn = series_.samples().front().seconds;
    while (!told_to_stop_.wait_for(lock, Seconds(std::min(series_.interval(), redraw_seconds)),
                                   [this] { return stopping_; })) {
        const Reading now = sample();
        series_.add(now);
        if (!terminal_ || now.seconds < drawn + redraw_seconds) continue;
        show(now);
        drawn = now.seconds;
    }
}

Reading Monitor::sample() const {
    const Reading last = series_.samples().empty() ? Reading{} : series_.samples().back();
    const tidemark_progress output = tidemark_progress_so_far();
    Reading now{.seconds = Seconds(Clock::now() - start_).count(),
                .gvt = last.gvt,
                .records = std::max(output.records_committed, last.records),
                .lines = output.lines_committed,
                .memory = memory_.now(),
                .output_delay = output.records_committed > last.records ? output.delay : 0};
    const auto add = [&](const Gauge& gauge) {
        now.committed += gauge.committed.load(std::memory_order_relaxed);
        now.undone += gauge.undone.load(std::memory_order_relaxed);
        if (const double time = gauge.time.load(std::memory_order_relaxed); time < end_)
            now.gvt = std::max(now.gvt, time);
    };
    add(gauges_.alone);
    add(gauges_.other_ranks);
    std::ranges::for_each(gauges_.workers, add);
    // The gauges are not read at one instant, and the conservative scheduler may take events back.
    now.committed = std::max(now.committed, last.committed);
    now.undone = std::max(now.undone, last.undone);
    return now;
}

void Monitor::show(const Reading& now) const try {
    const Reading& earlier = series_.at(now.seconds - rate_seconds);
    tidemark_show_progress(terminal_.is_ours() ? progress_text(earlier, now, end_, terminal_.columns() - 1).c_str()
                                               : "");
} catch (const std::exception&) {
    // A line that cannot be drawn is no reason to end a run.
}

}  // namespace tidemark::kernel
