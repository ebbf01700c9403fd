// A process id that a save and a resume leave as it is, and a fork does not.
#pragma once

#include <unistd.h>

namespace tidemark::kernel {

struct ResumedProcess {
    pid_t first = 0;
    pid_t present = 0;
};
inline constinit ResumedProcess resumed_process;

inline pid_t lasting_process_id() {
    const pid_t id = getpid();
    return id == resumed_process.present ? resumed_process.first : id;
}

}  // namespace tidemark::kernel
