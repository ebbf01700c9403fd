#include "kernel/time_warp/history.h"

#include <gmock/gmock.h>

#include <list>
#include <random>

namespace tidemark::kernel {
namespace {

// A History beside a plain list of the same steps.
class TwoHistories {
public:
    void add(double time) {
        Taken& taken = all_.emplace_back();
        taken.event.key = {.time = time, .count = ++count_};
        taken.step.event = &taken.event;
        history_.add(&taken.step);
    }

    void undo_one(std::size_t index) {
        if (all_.empty()) return;
        const auto chosen = std::next(all_.begin(), static_cast<std::ptrdiff_t>(index % all_.size()));
        history_.remove(&chosen->step);
        all_.erase(chosen);
    }

    void undo_from(const Key& key) {
        std::vector<Step*> undone;
        EXPECT_EQ(history_.has_step_from(key), !steps_on(Side::from, key).empty());
        history_.for_each_from(key, [&](Step* step) { history_.remove(undone.emplace_back(step)); });
        expect_gone(undone, Side::from, key);
    }

    void commit_before(const Key& key) {
        const std::span<Step* const> taken = history_.take_before(key);
        expect_gone({taken.begin(), taken.end()}, Side::before, key);
    }

    std::uint64_t count() const { return count_; }

private:
    struct Taken {
        Event event{};
        Step step{};
    };
    enum class Side : bool { before, from };

    std::vector<Step*> steps_on(Side side, const Key& key) {
        std::vector<Step*> steps;
        for (Taken& taken : all_) {
            if (Side{taken.event.key >= key} == side) steps.push_back(&taken.step);
        }
        return steps;
    }

    void expect_gone(const std::vector<Step*>& steps, Side side, const Key& key) {
        EXPECT_TRUE(std::ranges::is_permutation(steps, steps_on(side, key)));
        all_.remove_if([&](const Taken& taken) { return Side{taken.event.key >= key} == side; });
        EXPECT_EQ(history_.size(), all_.size());
    }

    History history_;
    std::list<Taken> all_;
    std::uint64_t count_ = 0;
};

// Some seeds undo nearly all that they add, and some have a step far in the future.
TEST(History, AgreesWithAPlainListThroughStragglersTiesAndRollbacks) {
    for (std::uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        std::mt19937_64 random(seed);
        const auto below = [&](std::uint64_t limit) { return static_cast<double>(random() % limit); };
        TwoHistories both;
        double gvt = 0;
        double now = 0;
        for (int move = 0; move < 5000; ++move) {
            now += below(2);
            both.add(random() % 5 == 0 ? std::max(gvt, now - below(50)) : now);
            if (seed % 2 == 0 && random() % 500 == 0) both.add(now + 1000);
            if (random() % 10 < seed % 10) both.undo_one(random() % 3 + 2);
            if (random() % 200 == 0)
                both.undo_from({.time = now = std::max(gvt, now - below(30)), .count = random() % 9});
            if (random() % 40 != 0) continue;
            gvt = std::max(gvt, now - below(seed % 3 == 0 ? 2000 : 40));
            both.commit_before({.time = gvt, .count = both.count() - random() % both.count()});
        }
        both.commit_before(Key::never());
    }
}

}  // namespace
}  // namespace tidemark::kernel
