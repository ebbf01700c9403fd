// Keeps Tidemark's descriptors off 0, 1 and 2, which are free if the model was started with one of them closed.
#pragma once

#include <fcntl.h>

#include "common/descriptor.h"

namespace tidemark {

inline Descriptor copy_above_stdio(int descriptor) {
    return Descriptor(fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
}

inline Descriptor above_stdio(Descriptor descriptor) {
    if (!descriptor || descriptor.get() > STDERR_FILENO) return descriptor;
    return copy_above_stdio(descriptor.get());
}

}  // namespace tidemark
