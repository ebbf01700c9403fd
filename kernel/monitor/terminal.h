// The terminal on stderr, for the progress line and the summary.
#pragma once

#include <optional>
#include <string>

#include "common/descriptor.h"

namespace tidemark::kernel {

// Make it before attaching, because a forwarded run replaces stderr.
class Terminal {
public:
    // False if stderr is no terminal, a dumb one, or TIDEMARK_PROGRESS is 0.
    Terminal();
    explicit operator bool() const { return static_cast<bool>(device_); }

    // False in a background job, and in a pipeline that writes to the terminal when it likes.
    bool is_ours() const;
    std::size_t columns() const;
    // Prints it on a line of its own when the process exits, after all that the model prints. A later one replaces it.
    void say_at_exit(const std::string& line) const;

private:
    Descriptor device_;
    mutable std::optional<bool> ends_a_pipeline_;
};

}  // namespace tidemark::kernel
