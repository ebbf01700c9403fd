// `tidemark tail`: prints the end of a stream that a collector holds, and follows it.
#pragma once

#include "tools/inquiry.h"

namespace tidemark::tools {

struct TailOptions {
    std::string run;
    std::string stream = "stdout";
    std::string lines;  // N, +N or all
    std::string since, until;
    bool follow = false;
};

int tail(const Contact& collector, const TailOptions& options);

}  // namespace tidemark::tools
