// Confines a sleeping process to the calling thread's core for a while. Linux would wake it on the core where it last
// ran, unless another is idle.
#pragma once

#include <sched.h>

namespace tidemark::stubs {

class CorePin {
public:
    // Does nothing if the process may not use this core.
    explicit CorePin(pid_t process) : process_(process) {
        const auto core = static_cast<unsigned>(sched_getcpu());
        if (sched_getaffinity(process, sizeof allowed_, &allowed_) != 0 || !CPU_ISSET(core, &allowed_)) return;
        cpu_set_t only{};
        CPU_SET(core, &only);
        confined_ = sched_setaffinity(process, sizeof only, &only) == 0;
    }
    ~CorePin() {
        if (confined_) sched_setaffinity(process_, sizeof allowed_, &allowed_);
    }
    CorePin(const CorePin&) = delete;
    CorePin& operator=(const CorePin&) = delete;

private:
    pid_t process_;
    cpu_set_t allowed_{};
    bool confined_ = false;
};

}  // namespace tidemark::stubs
