// Waiting for the first, or for all, of several things.
#pragma once

#include <tidemark/modelling/process.hpp>
#include <tuple>

namespace tidemark {
namespace detail {

// `Parts` is a tuple or a vector of waits.
template <class Parts>
class [[nodiscard]] Group final : public Wait {
public:
    Group(Parts parts, bool needs_all) : parts_(std::move(parts)), needs_all_(needs_all) {}

    // The outcome of each part.
    auto result() {
        abort_parts();
        if constexpr (requires { parts_.size(); }) {
            std::vector<decltype(parts_.front().result())> outcomes;
            for (auto& part : parts_) outcomes.push_back(part.result());
            return outcomes;
        } else {
            return std::apply([](auto&... part) { return std::tuple<decltype(part.result())...>{part.result()...}; },
                              parts_);
        }
    }

private:
    friend Wait;

    template <class Visit>
    void for_each_part(Visit&& visit) {
        if constexpr (requires { parts_.size(); }) {
            for (auto& part : parts_) visit(part);
        } else {
            std::apply([&](auto&... part) { (visit(part), ...); }, parts_);
        }
    }

    // One part may end as another begins.
    void join() {
        open_ = 1;
        for_each_part([this](auto& part) {
            if (is_over()) return;
            ++open_;
            if (begin(part, process(), this)) part_ended();
        });
        if (!is_over() && --open_ == 0) end();
    }
    void part_ended() override {
        if (is_over() || (needs_all_ && --open_ != 0)) return;
        end();
        abort_parts();
    }
    void leave() override { abort_parts(); }

    // Last first: one that leaves a queue lets those behind it be served.
    void abort_parts() {
        const Outcome<> lost = ending() ? Outcome<>() : ending();
        if constexpr (requires { parts_.size(); }) {
            for (auto part = parts_.rbegin(); part != parts_.rend(); ++part) part->abort(lost);
        } else {
            const auto parts =
                std::apply([](auto&... part) { return std::array{static_cast<Wait*>(&part)...}; }, parts_);
            for (auto part = parts.rbegin(); part != parts.rend(); ++part) (*part)->abort(lost);
        }
    }

    Parts parts_;
    std::size_t open_ = 0;  // parts that are not over, and one more while they begin
    bool needs_all_;
};

template <class... Whats>
auto group_of(bool needs_all, Whats&&... whats) {
    using Parts = std::tuple<WaitFor<Whats>...>;
    return Group<Parts>(Parts(as_wait(std::forward<Whats>(whats))...), needs_all);
}

template <class What>
auto group_of_each(bool needs_all, std::vector<What> whats) {
    std::vector<WaitFor<What>> parts;
    parts.reserve(whats.size());
    for (What& what : whats) parts.push_back(as_wait(std::move(what)));
    return Group(std::move(parts), needs_all);
}

}  // namespace detail

// Waits for the first, and withdraws from the others, which so take nothing. Gives a tuple of all their outcomes.
template <class... Whats>
requires(sizeof...(Whats) > 1) auto any(Whats&&... whats) {
    return detail::group_of(false, std::forward<Whats>(whats)...);
}
// Waits until each is over.
template <class... Whats>
requires(sizeof...(Whats) > 1) auto all(Whats&&... whats) {
    return detail::group_of(true, std::forward<Whats>(whats)...);
}

// The same, with a vector of outcomes.
template <class What>
auto any(std::vector<What> whats) {
    return detail::group_of_each(false, std::move(whats));
}
template <class What>
auto all(std::vector<What> whats) {
    return detail::group_of_each(true, std::move(whats));
}

}  // namespace tidemark
