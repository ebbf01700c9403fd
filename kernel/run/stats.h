// The file that --stats writes. docs/options.md describes its keys.
#pragma once

#include <tidemark/output.h>

#include <string>

#include "common/descriptor.h"
#include "kernel/core/tally.h"

namespace tidemark::kernel {

struct Stats {
    const char* scheduler;
    unsigned threads;
    std::uint32_t lps;
    double seconds;
    Tally tally;
    tidemark_counts output;
};

// Opens its file at once, so that a bad path is found before the run and not after it. Throws std::system_error.
class StatsFile {
public:
    // An empty path means no file.
    explicit StatsFile(std::string path);
    void write(const Stats& stats) const;

private:
    std::string path_;
    Descriptor file_;
};

}  // namespace tidemark::kernel
