// Decides when a run has failed because a kernel has died or never connected, and reports it if kernel 0 cannot.
#pragma once

#include "outputd/daemon/pipeline.h"

namespace tidemark::outputd {

class FailureDetector {
public:
    using Clock = std::chrono::steady_clock;

    explicit FailureDetector(const Pipeline& pipeline) : pipeline_(pipeline) {}

    // Takes a kernel that has hung up before its output was finished. Returns the cause, as a line for the user.
    std::string note_hang_up(const Source& source);
    // A kernel that ends after kernel 0 has detached does no harm.
    bool has_failed() const {
        return lost_at_ && (pipeline_.kernel_zero == nullptr || !pipeline_.kernel_zero->detached());
    }
    // Call it after each pass. Throws if the run cannot go on. `accepting` says whether kernels may still connect.
    void check(bool accepting);
    // Prints the cause, unless kernel 0 does so within `patience`.
    void report_for_kernel_zero(const std::string& cause, std::chrono::milliseconds patience);

private:
    void note_loss(const std::string& cause);
    static unsigned long count_oom_kills();
    void sample_oom_kills(Clock::time_point now);

    const Pipeline& pipeline_;
    std::string loss_;  // names the first kernel that ended before its time
    // Since when: a kernel has been lost, output has waited for one that is absent.
    std::optional<Clock::time_point> lost_at_, needed_since_;
    // Linux tells nobody which process it has killed for want of memory, so the time of the last such kill must do.
    unsigned long oom_kills_ = count_oom_kills();
    Clock::time_point sampled_at_ = Clock::now();
    std::optional<Clock::time_point> oom_killed_at_;
};

}  // namespace tidemark::outputd
