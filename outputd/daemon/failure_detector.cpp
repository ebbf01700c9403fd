#include "outputd/daemon/failure_detector.h"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "common/complain.h"
#include "common/line_of.h"
#include "outputd/daemon/environment.h"

namespace tidemark::outputd {

std::string FailureDetector::note_hang_up(const Source& source) {
    const std::string& given = source.failure_cause();
    std::string cause = pipeline_.invitation.plan.count == 1 ? "the model" : fmt::format("kernel {}", source.index());
    cause += given.empty() ? " ended before the run did" : " gave up: " + given;
    // Which of them ended first is not known, and the others may only have been killed because it had.
    const bool several =
        std::ranges::count_if(pipeline_.sources, [](const Source& one) { return one.gone() && !one.detached(); }) > 1;
    note_loss(several && given.empty() ? "more than one kernel ended before the run did" : cause);
    return cause;
}

void FailureDetector::note_loss(const std::string& cause) {
    if (lost_at_) return;
    loss_ = cause;
    lost_at_ = Clock::now();
}

void FailureDetector::check(bool accepting) {
    const auto now = Clock::now();
    if (now - sampled_at_ >= std::chrono::seconds(1)) sample_oom_kills(now);
    if (pipeline_.receiver) {
        for (const auto& [index, ending] : pipeline_.receiver->endings()) {
            if (!ending.failure.empty()) note_loss(ending.failure);
        }
    }
    // What other nodes committed before the loss may still be on its way.
    if (has_failed() && (!pipeline_.receiver || pipeline_.merge->done() || now - *lost_at_ > grace))
        throw std::runtime_error(loss_);

    const std::optional<unsigned> absent = accepting && pipeline_.merge ? pipeline_.absent_kernel() : std::nullopt;
    const auto waits = [](const Source& source) { return !source.router().finished() && source.watermark() != Mark{}; };
    if (!absent || std::ranges::none_of(pipeline_.sources, waits)) return;
    if (!needed_since_) needed_since_ = now;
    if (now - *needed_since_ < patience()) return;
    throw std::runtime_error(fmt::format("kernel {} of {} has not arrived within {:g} s (TIDEMARK_TIMEOUT)", *absent,
                                         pipeline_.invitation.plan.count, Seconds(patience()).count()));
}

// It may have been killed before it was told, or just after, as mpirun does when another rank dies.
void FailureDetector::report_for_kernel_zero(const std::string& cause, std::chrono::milliseconds patience) {
    const shm::Device& device = pipeline_.kernel_zero->device();
    for (const auto end = Clock::now() + patience; device.reports_death() && Clock::now() < end;)
        std::this_thread::sleep_for(shortest_sleep);
    const bool sees_for_itself = patience.count() != 0 && device.is_overwritten();
    if (!device.reports_death() || sees_for_itself) return;
    if (cause != loss_) return complain(cause);
    constexpr std::chrono::seconds lately{10};  // A large process takes a while to end.
    sample_oom_kills(Clock::now());
    const bool for_memory = oom_killed_at_ && sampled_at_ - *oom_killed_at_ < lately;
    complain(cause + (for_memory ? " (killed for want of memory?)" : " (killed?)") +
             "; all that was committed is written");
}

unsigned long FailureDetector::count_oom_kills() {
    constexpr std::string_view key = "oom_kill ";
    const std::string line = line_of("/proc/vmstat", key);
    return line.empty() ? 0 : std::strtoul(line.c_str() + key.size(), nullptr, 10);
}

void FailureDetector::sample_oom_kills(Clock::time_point now) {
    sampled_at_ = now;
    const unsigned long kills = count_oom_kills();
    if (kills > oom_kills_) oom_killed_at_ = now;
    oom_kills_ = std::max(oom_kills_, kills);
}

}  // namespace tidemark::outputd
