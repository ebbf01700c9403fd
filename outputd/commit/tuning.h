// The daemon's settings that change its speed, and never its output.
#pragma once

namespace tidemark::outputd {

struct Tuning {
    bool bloom_filters = true;
    bool priority_channel = true;
    double cpu_cap = 1;  // as a share of one core
};

}  // namespace tidemark::outputd
