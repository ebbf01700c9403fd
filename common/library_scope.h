// Marks Tidemark's own work inside a model's handler, so that what it allocates stays out of the LP's heap.
#pragma once

namespace tidemark {

class LibraryScope {
public:
    LibraryScope() { enter(); }
    ~LibraryScope() { leave(); }
    LibraryScope(const LibraryScope&) = delete;
    LibraryScope& operator=(const LibraryScope&) = delete;

    // For stretches that are not a C++ scope.
    static void enter() { ++depth_; }
    static void leave() { --depth_; }
    // After a jump out of a handler, which runs no destructors.
    static void reset() { depth_ = 0; }

    static bool active() { return depth_ != 0; }

private:
    // kernel/calls/x86_64/entries.cpp reads it by this name.
    static inline constinit thread_local unsigned depth_ __asm__("__tidemark_library_depth") = 0;
};

}  // namespace tidemark
