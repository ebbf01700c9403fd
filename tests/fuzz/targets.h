// One function for each of our parsers. Each takes any bytes, and aborts if the parser does worse than refuse them.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace tidemark::fuzz {

struct Target {
    // Returns whether the input was accepted.
    bool (*run)(std::string_view input);
    // Inputs that are, for a fuzzer to start from.
    std::vector<std::string> (*samples)();
};

extern const Target formats, device, wire, spool, roads;

inline const std::map<std::string, const Target*> targets = {
    {"formats", &formats}, {"device", &device}, {"wire", &wire}, {"spool", &spool}, {"roads", &roads}};

inline void require(bool holds, const char* claim) {
    if (holds) return;
    std::fprintf(stderr, "not true: %s\n", claim);
    std::abort();
}

}  // namespace tidemark::fuzz
