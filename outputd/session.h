// Serves one kernel from its first message until it hangs up.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "outputd/committer.h"
#include "outputd/sinks.h"
#include "shm/control.h"
#include "shm/lane.h"

namespace tidemark::outputd {

class Session {
public:
    // Waits for the kernel's device.
    explicit Session(Descriptor socket);

    // Returns whether all went well. If not, the cause is in the device, for the kernel to report.
    bool serve();

private:
    void run();
    bool pass();
    void take_direct(const shm::Record& record);
    void answer(shm::Kind request);
    void receive();
    Descriptor next_loan();
    void fail(int error, const char* message);

    shm::Control control_;
    shm::Device device_;
    std::vector<shm::LaneReader> lanes_;
    Sinks sinks_;
    Committer committer_;
    std::deque<Descriptor> loans_;
    std::optional<shm::Kind> request_;
    bool kernel_gone_ = false;
};

}  // namespace tidemark::outputd
