// Serves the kernels of one run on this node, from the first one's arrival until the last has hung up.
#pragma once

#include <deque>
#include <map>
#include <optional>

#include "outputd/daemon/acceptor.h"
#include "outputd/daemon/destination.h"
#include "outputd/daemon/memory_kills.h"
#include "outputd/link/receiver.h"

namespace tidemark::outputd {

class Session {
public:
    // `socket` is one kernel's control socket, or one at which kernels arrive.
    explicit Session(Descriptor socket) : acceptor_(std::move(socket)) {}

    // Returns whether all went well. If not, the cause is in each device, for its kernel to report.
    bool serve();

private:
    using Clock = std::chrono::steady_clock;

    bool step(Work& work);
    std::chrono::microseconds rest();
    void sleep(std::chrono::microseconds longest);
    bool over();
    void wind_up(const shm::Failure& failure);
    void speak_for_kernel_zero(const std::string& cause, std::chrono::milliseconds patience);

    void admit(NewKernel& arrival);
    void adopt_plan(const NewKernel& first);
    void start_merging();
    bool read(Source& source, Work& work);
    void show(const shm::Record& record);
    void answer(Source& source);
    bool see_off(Source& source, const std::string& status);
    void invite(Source& kernel, bool other_nodes);
    shm::Counts counts_for(const Source& source) const;

    void note_loss(const std::string& cause);
    bool doomed() const;
    void check_kernels();
    std::optional<unsigned> absent_kernel() const;

    Acceptor acceptor_;
    Tuning tuning_;
    Seconds processor_time_{};  // as of the last rest
    shm::Invitation invitation_;
    std::optional<Merge> merge_;  // at the root daemon, unless each kernel only forwards its own output
    std::optional<link::Receiver> receiver_;
    std::deque<Source> sources_;
    std::map<unsigned, Source*> by_index_;
    Source* kernel_zero_ = nullptr;
    bool has_stderr_of_zero_ = false;
    std::unique_ptr<Destination> destination_;  // from the arrival of kernel 0
    std::map<std::uint64_t, shm::Counts> others_counts_;
    MemoryKills memory_kills_;
    std::string loss_;  // names the first kernel that ended before its time
    // Since when: a kernel has been lost, output has waited for the others, every kernel here has been gone.
    std::optional<Clock::time_point> lost_at_, needed_since_, empty_since_;
};

}  // namespace tidemark::outputd
