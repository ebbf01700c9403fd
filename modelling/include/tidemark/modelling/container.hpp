// An amount of something that is not counted in items, such as fuel.
#pragma once

#include <tidemark/modelling/process.hpp>
#include <tidemark/modelling/statistics.hpp>

namespace tidemark {

struct ContainerOptions {
    double capacity = std::numeric_limits<double>::infinity();
    double initial = 0;
    const char* level = nullptr;  // the name of a TimeWeighted statistic to keep
};

// An amount is put or got whole. Each of the two queues is served strictly in its order.
class Container {
public:
    class [[nodiscard]] Change final : public detail::Wait {
    public:
        Change(Container& container, detail::Queue<Change>& queue, double change, const WaitOptions& options)
            : Wait(options), container_(container), queue_(queue), change_(change) {}

        Outcome<> result() const { return ending(); }

    private:
        friend Container;
        friend Wait;

        void join() {
            queue_.push(*this);
            container_.serve();
        }
        void leave() override {
            if (!is_linked()) return;
            queue_.remove(*this);
            container_.serve();
        }

        Container& container_;
        detail::Queue<Change>& queue_;
        double change_;
    };

    Container() = default;
    explicit Container(const ContainerOptions& options)
        : capacity_(options.capacity), level_(options.initial), level_statistic_(options.level) {
        if (!allows(0)) throw std::invalid_argument("a container's level must lie between 0 and its capacity");
        level_statistic_.follow(level_);
    }

    Change put(double amount, const WaitOptions& options = {}) { return {*this, putters_, checked(amount), options}; }
    Change get(double amount, const WaitOptions& options = {}) { return {*this, getters_, -checked(amount), options}; }
    // These two do not wait, so a handler can call them. They pass no process that does.
    bool try_put(double amount) { return try_change(putters_, checked(amount)); }
    bool try_get(double amount) { return try_change(getters_, -checked(amount)); }

    double level() const { return level_; }
    double capacity() const { return capacity_; }

private:
    double checked(double amount) const {
        if (!(amount >= 0 && amount <= capacity_))
            tidemark_fail("it put or got an amount that is below 0, or above the container's capacity");
        return amount;
    }

    // Written so that `put(capacity() - level())` always fits.
    bool allows(double change) const { return -change <= level_ && change <= capacity_ - level_; }
    void apply(double change) { level_ = std::min(level_ + change, capacity_); }

    bool try_change(const detail::Queue<Change>& queue, double change) {
        if (!queue.empty() || !allows(change)) return false;
        apply(change);
        serve();
        return true;
    }

    bool serve_first(detail::Queue<Change>& queue) {
        Change* first = queue.front();
        if (first == nullptr || !allows(first->change_)) return false;
        queue.remove(*first);
        apply(first->change_);
        first->end();
        return true;
    }

    void serve() {
        while (serve_first(getters_) || serve_first(putters_)) continue;
        level_statistic_.follow(level_);
    }

    double capacity_ = std::numeric_limits<double>::infinity();
    double level_ = 0;
    detail::Queue<Change> getters_;
    detail::Queue<Change> putters_;
    detail::Follower level_statistic_;
};

}  // namespace tidemark
