// All the memory of a process with one thread, written to a file and read back into another run of the same program.
//
// That includes the C library's and the loader's data, so every FILE, locale, thread-local and exit handler comes back.
#pragma once

#include <span>
#include <string_view>

#include "common/descriptor.h"
#include "kernel/base/extent_set.h"

namespace tidemark::kernel {

// What the new process keeps for the one that it becomes.
struct Handover {
    int resume_lock;
    int proxy_calls;  // These two are -1 without other ranks.
    int proxy_posted;
};

// A step in restoring the memory. `bytes` is followed by them.
struct ImageRecord {
    enum class Kind : std::uint32_t { map, advise, bytes, protect, vdso, end };

    Kind kind;
    int value;  // the flags, the advice or the protection
    Address begin;
    Address end;  // For the last record, `begin` is where the registers are, and this is where the Handover goes.
};

// Writes `header`, the memory and the checksum. `objects` are the program and the libraries that it started with.
// The pages that are `left_out` come back as zeros.
// It returns null, and once more, with a Handover, in each process that restores the image. Block all signals first.
// Throws UsageError for memory that cannot be saved, and std::system_error.
const Handover* write_memory_image(const Descriptor& file, std::string_view header, std::span<const Extent> objects,
                                   const ExtentSet& left_out);

// Call it on the process's first stack, with all signals blocked. It closes `file`. If it fails, the status is 2.
[[noreturn]] void restore_memory_image(int file, std::size_t offset, Handover handover);

}  // namespace tidemark::kernel
