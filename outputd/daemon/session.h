// The daemon's event loop for one run, from the first kernel's connection until the last has hung up.
#pragma once

#include "outputd/daemon/failure_detector.h"

namespace tidemark::outputd {

class Session {
public:
    // `socket` is one kernel's control socket, or one at which kernels arrive.
    explicit Session(Descriptor socket) : acceptor_(std::move(socket)) {}

    // Returns whether all went well. If not, the cause is in each device, for its kernel to report.
    bool serve();

private:
    using Clock = std::chrono::steady_clock;

    std::chrono::microseconds rest();
    void sleep(std::chrono::microseconds longest);
    bool step(Work& work);
    bool read(Source& source, Work& work);
    bool over();
    void fail(const shm::Failure& failure);

    Acceptor acceptor_;
    Pipeline pipeline_;
    FailureDetector failures_{pipeline_};
    Seconds processor_time_{};                      // as of the last rest
    std::optional<Clock::time_point> empty_since_;  // since when every kernel here has been gone
};

}  // namespace tidemark::outputd
