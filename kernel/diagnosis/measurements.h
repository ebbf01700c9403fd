// What a parallel run measures for its Diagnosis, if statistics or a terminal will show that.
#pragma once

#include "kernel/diagnosis/causes.h"
#include "kernel/diagnosis/critical_path.h"
#include "kernel/diagnosis/speed_up.h"

namespace tidemark::kernel {

struct Measurements {
    Causes causes;
    CriticalPath critical_path;
    SpeedUp speed_up;

    Diagnosis diagnosis(double seconds) const {
        return {causes.ranked(), critical_path.result(), speed_up.of_run(seconds)};
    }
};

}  // namespace tidemark::kernel
