// Something that processes wait for until they are told.
#pragma once

#include <tidemark/modelling/process.hpp>

namespace tidemark {

// It keeps no state: a process that begins to wait after a notification waits for the next.
class Signal {
public:
    class [[nodiscard]] Wait final : public detail::Wait {
    public:
        Wait(Signal& signal, const WaitOptions& options) : detail::Wait(options), signal_(signal) {}
        Outcome<> result() const { return ending(); }

    private:
        friend detail::Wait;

        void join() { signal_.queue_.push(*this); }
        void leave() override {
            if (is_linked()) signal_.queue_.remove(*this);
        }

        Signal& signal_;
    };

    Wait wait(const WaitOptions& options = {}) { return {*this, options}; }
    std::size_t waiting() const { return queue_.size(); }

    // Returns whether any process was waiting.
    bool notify_one() {
        Wait* first = queue_.front();
        if (first == nullptr) return false;
        queue_.remove(*first);
        first->end();
        return true;
    }
    void notify_all() {
        while (notify_one()) continue;
    }

private:
    detail::Queue<Wait> queue_;
};

}  // namespace tidemark
