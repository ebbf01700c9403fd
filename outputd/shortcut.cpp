#include "outputd/shortcut.h"

#include <array>

#include "common/unpredictable.h"

namespace tidemark::outputd {
namespace {

// Which lane comes next cannot be predicted, so no branch asks it.
Sequence merge_into(Placed* out, Sequence first, Sequence second) {
    const Sequence result(out, first.size() + second.size());
    const Placed* a = first.data();
    const Placed* b = second.data();
    const Placed* const a_end = a + first.size();
    const Placed* const b_end = b + second.size();
    while (a != a_end && b != b_end) {
        const std::size_t takes_b = unpredictable(b->time != a->time ? b->time < a->time : *b < *a);
        *out++ = *std::array{a, b}[takes_b];
        a += 1 - takes_b;
        b += takes_b;
    }
    std::copy(b, b_end, std::copy(a, a_end, out));
    return result;
}

}  // namespace

void Shortcut::begin_lane(std::size_t lane) {
    if (lane >= lanes_.size()) lanes_.resize(lane + 1);
    lane_ = &lanes_[lane];
}

// In pairs, until one is left.
Sequence Shortcut::merged() {
    std::vector<Sequence> runs;
    std::size_t total = 0;
    for (const std::vector<Placed>& lane : lanes_) {
        if (!lane.empty()) total += runs.emplace_back(lane).size();
    }
    if (runs.empty()) return {};
    do {
        merged_.swap(spare_);
        if (merged_.size() < total) merged_.resize(2 * total);
        runs.resize(runs.size() + runs.size() % 2);
        Placed* out = merged_.data();
        for (std::size_t pair = 0; 2 * pair < runs.size(); ++pair) {
            runs[pair] = merge_into(out, runs[2 * pair], runs[2 * pair + 1]);
            out += runs[pair].size();
        }
        runs.resize(runs.size() / 2);
    } while (runs.size() > 1);
    for (std::vector<Placed>& lane : lanes_) lane.clear();
    return runs.front();
}

}  // namespace tidemark::outputd
