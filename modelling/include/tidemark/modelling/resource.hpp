// A number of like units, such as servers, that processes queue for and hold.
#pragma once

#include <tidemark/modelling/process.hpp>
#include <tidemark/modelling/statistics.hpp>

namespace tidemark {

struct AcquireOptions {
    int priority = 0;  // A higher one is served first.
    TimeSpan timeout = forever;
    bool preempt = false;  // Take units from holders of a lower priority.
    long amount = 1;
};

// The names of TimeWeighted statistics to keep, if any.
struct ResourceStatistics {
    const char* queue = nullptr;
    const char* in_use = nullptr;
};

class Resource;

// The outcome of `acquire`. It is true while it holds its units, which it releases when it is destroyed.
class [[nodiscard]] Lease : public Outcome<>, private detail::Link {
public:
    Lease() = default;
    explicit Lease(const Outcome<>& ending) : Outcome<>(ending) {}
    Lease(Lease&& other) noexcept { *this = std::move(other); }
    Lease& operator=(Lease&& other) noexcept {
        if (this == &other) return *this;
        release();
        static_cast<Outcome<>&>(*this) = other;
        holding_ = std::exchange(other.holding_, Holding());
        other.set_status(WaitStatus::withdrawn);
        static_cast<Link&>(*this) = static_cast<Link&&>(other);
        return *this;
    }
    ~Lease() { release(); }

    void release();

private:
    friend Resource;
    friend detail::List<Lease>;

    struct Holding {
        Resource* resource = nullptr;
        detail::ProcessReference<> process;
        long amount = 0;
        int priority = 0;
        unsigned interruption = 0;  // that tells the process of its loss, if that was not waiting
    };

    mutable Holding holding_;
};

class Resource {
public:
    class [[nodiscard]] Request final : public detail::Wait {
    public:
        Request(Resource& resource, const AcquireOptions& options)
            : Wait({options.priority, options.timeout}),
              resource_(resource),
              amount_(options.amount),
              preempts_(options.preempt) {}

        Lease result() { return ending() ? std::move(lease_) : Lease(ending()); }

    private:
        friend Resource;
        friend Wait;

        void join() {
            if (amount_ < 1) sim().fail("it asked a resource for " + std::to_string(amount_) + " units");
            resource_.queue_.push(*this);
            resource_.serve();
        }
        void leave() override {
            if (!is_linked()) return;
            resource_.queue_.remove(*this);
            resource_.serve();
        }

        Resource& resource_;
        Lease lease_;
        long amount_;
        bool preempts_;
    };

    template <std::integral Number = long>
    explicit Resource(Number capacity = 1, const ResourceStatistics& names = {})
        : queue_statistic_(names.queue), in_use_statistic_(names.in_use) {
        set_capacity(static_cast<long>(capacity));
    }

    // Requests are served strictly in their order, so a large one holds up those behind it.
    Request acquire(const AcquireOptions& options = {}) { return {*this, options}; }

    long capacity() const { return capacity_; }
    long in_use() const { return in_use_; }
    long waiting() const { return static_cast<long>(queue_.size()); }
    // Holders keep their units when it falls.
    void set_capacity(long capacity) {
        if (capacity < 0) throw std::invalid_argument("a resource cannot have a capacity below 0");
        capacity_ = capacity;
        serve();
    }

private:
    friend Lease;

    // To end or interrupt one wait may withdraw another from this queue, which comes back here.
    void serve() {
        if (std::exchange(serving_, true)) return;
        for (Request* first = queue_.front(); first != nullptr; first = queue_.front()) {
            if (in_use_ + first->amount_ <= capacity_) {
                grant(*first);
            } else if (!first->preempts_ || !preempt_for(*first)) {
                break;
            }
        }
        serving_ = false;
        queue_statistic_.follow(static_cast<double>(queue_.size()));
        in_use_statistic_.follow(static_cast<double>(in_use_));
    }

    void grant(Request& request) {
        queue_.remove(request);
        in_use_ += request.amount_;
        request.lease_.set_status(WaitStatus::done);
        request.lease_.holding_ = {this, detail::ProcessReference<>(&request.process()), request.amount_,
                                   request.priority()};
        holders_.push_back(request.lease_);
        request.end();
    }

    // Takes the units of one holder: the latest of the lowest priority. False if all such would not be enough.
    bool preempt_for(const Request& request) {
        Lease* victim = nullptr;
        long available = capacity_ - in_use_;
        holders_.for_each([&](Lease& lease) {
            const Lease::Holding& holding = lease.holding_;
            if (holding.priority >= request.priority() || holding.process.get() == &request.process()) return;
            available += holding.amount;
            if (victim == nullptr || holding.priority <= victim->holding_.priority) victim = &lease;
        });
        if (victim == nullptr || available < request.amount_) return false;
        victim->unlink();
        victim->set_status(WaitStatus::preempted);
        in_use_ -= victim->holding_.amount;
        victim->holding_.interruption = victim->holding_.process->interrupt(Outcome<>(WaitStatus::preempted));
        return true;
    }

    detail::Queue<Request> queue_;
    detail::List<Lease> holders_;  // oldest first
    long capacity_ = 0;
    long in_use_ = 0;
    bool serving_ = false;
    detail::Follower queue_statistic_;
    detail::Follower in_use_statistic_;
};

// A process that lets go before it has heard of a preemption has lost nothing.
inline void Lease::release() {
    const Holding holding = std::exchange(holding_, Holding());
    if (holding.interruption != 0) holding.process->forget(holding.interruption);
    if (*this) set_status(WaitStatus::withdrawn);
    if (!is_linked()) return;
    unlink();
    holding.resource->in_use_ -= holding.amount;
    holding.resource->serve();
}

}  // namespace tidemark
