// Committed records as a daemon would have them, for tests of what comes after it.
#pragma once

#include <random>

#include "../records.h"
#include "outputd/link/uplink.h"

namespace tidemark::test {

struct OwnRecord : Made {
    OwnRecord(shm::Kind kind, std::uint32_t stream, std::string_view body = {}, const shm::Position& at = {})
        : Made({.time = at.time, .lp = at.lp, .depth = at.depth, .stream = shm::StreamId{stream}, .kind = kind}, body) {
    }

    const shm::Record& operator*() const { return record(); }
};

inline OwnRecord line(std::string_view text, double time = 0) { return {shm::Kind::output, 0, text, {time, 0, 0}}; }

inline std::string_view text_of(const shm::Record& record) { return shm::text_of(record.body()); }

// One record of a run, in the order of output, and the kernel that wrote it.
struct Step {
    std::size_t source;
    std::uint64_t stage;
    bool final;
    OwnRecord record;
};

// Numbered lines on stdout. Even stages are kernel 0's final records; in odd ones time starts anew, with many ties.
inline std::vector<Step> random_lines(unsigned seed, std::size_t sources, std::size_t count, std::size_t padding = 0) {
    std::mt19937 random(seed);
    std::vector<Step> steps;
    std::uint64_t stage = 0;
    shm::Position at{};
    std::size_t source = 0;
    for (std::size_t number = 0; number < count; ++number) {
        if (random() % (stage % 2 == 0 ? 4 : count / 3 + 1) == 0) {
            ++stage;
            at = {};
            source = 0;
        }
        const bool final = stage % 2 == 0;
        if (const auto move = random() % 4; !final && move != 0) {
            at = move == 1   ? shm::Position{at.time + 0.5, 0, 0}
                 : move == 2 ? shm::Position{at.time, at.depth + 1, 0}
                             : shm::Position{at.time, at.depth, at.lp + 1};
            source = random() % sources;
        }
        const std::string text = std::to_string(number) + std::string(padding, '.') + "\n";
        steps.push_back({source, stage, final, {shm::Kind::output, 0, text, final ? shm::Position{9, 9, 9} : at}});
    }
    return steps;
}

inline std::string all_text(const std::vector<Step>& steps) {
    std::string text;
    for (const Step& step : steps) text += text_of(*step.record);
    return text;
}

// Tells a kernel's uplink of a step: its own record, or else how far time has come.
inline void give(link::Uplink& uplink, std::size_t source, const Step& step) {
    uplink.advance({step.stage, step.final ? shm::Position::first() : (*step.record).position()});
    if (step.source != source) return;
    step.final ? uplink.add_final(*step.record) : uplink.add(*step.record);
}

}  // namespace tidemark::test
