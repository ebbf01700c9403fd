// What a WARPED2 model's run has been asked to do.
#pragma once

#include <tidemark/detail/warped2.hpp>

#include "kernel/run/settings.h"

namespace tidemark::warped2 {

struct Launch {
    kernel::Settings settings;
    unsigned last_time = 0;  // 0: no limit
};

}  // namespace tidemark::warped2
