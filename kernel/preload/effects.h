// The calls by which a process changes the world outside, other than those that the output library shows.
#pragma once

#include <cstdint>

namespace tidemark::kernel {

// It is shown before the call is made.
struct LibcCall {
    enum class Kind : std::uint8_t {
        lasting,  // It cannot be undone.
        makes_directory,
        removes,   // or renames
        replaces,  // by a rename or a link
        writes     // to `descriptor`
    };
    using Watcher = void (*)(const LibcCall&);

    // The preloaded library's `void (Watcher)`. The number is that of this interface.
    static constexpr const char* setter = "tidemark_watch_effects_1";

    Kind kind;
    const char* call;
    int descriptor = -1;  // with a path, as for `openat`
    const char* path = nullptr;
};

}  // namespace tidemark::kernel
