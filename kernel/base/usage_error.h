// A mistake in an option or a configuration.
#pragma once

#include <stdexcept>

namespace tidemark::kernel {

// Its text names the cause.
struct UsageError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

}  // namespace tidemark::kernel
