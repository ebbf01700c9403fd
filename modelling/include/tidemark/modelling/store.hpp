// A queue of items between processes, or from a handler to a process.
#pragma once

#include <algorithm>
#include <deque>
#include <tidemark/modelling/process.hpp>
#include <tidemark/modelling/statistics.hpp>

namespace tidemark {

struct StoreOptions {
    std::size_t capacity = SIZE_MAX;  // With 0, a put waits for a get.
    const char* size = nullptr;       // the name of a TimeWeighted statistic to keep
};

// The outcome of a put. If it is false, the item comes back.
template <class Item>
struct PutOutcome : Outcome<> {
    std::optional<Item> item;
};

// Items leave in the order of their arrival. With an `Order`, such as std::less<>, those that it puts first leave
// first.
template <class Item, class Order = void>
class Store {
    class Getter : public detail::Wait {
    public:
        Getter(Store& store, const WaitOptions& options) : Wait(options), store_(store) {}
        Getter(Getter&&) noexcept = default;

        Outcome<Item> result() { return {ending(), std::move(item_)}; }

    protected:
        ~Getter() = default;
        virtual bool wants(const Item& item) = 0;

    private:
        friend Store;
        friend Wait;

        void join() {
            if (!store_.take(item_, [this](const Item& item) { return wants(item); }))
                return store_.getters_.push(*this);
            end();
            store_.admit_putters();
        }
        void leave() override {
            if (is_linked()) store_.getters_.remove(*this);
        }

    protected:
        Store& store_;
        std::optional<Item> item_;
    };

    struct Any {
        bool operator()(const Item& /*item*/) const { return true; }
    };

public:
    template <class Filter = Any>
    class [[nodiscard]] Get final : public Getter {
    public:
        Get(Store& store, Filter filter, const WaitOptions& options)
            : Getter(store, options), filter_(std::move(filter)) {}

    private:
        friend detail::Wait;

        bool try_at_once(detail::ProcessState& /*process*/) {
            return this->store_.putters_.empty() && this->store_.take_first(this->item_, filter_);
        }
        bool wants(const Item& item) override { return filter_(item); }

        [[no_unique_address]] Filter filter_;
    };

    class [[nodiscard]] Put final : public detail::Wait {
    public:
        Put(Store& store, Item item, const WaitOptions& options)
            : Wait(options), store_(store), item_(std::move(item)) {}

        PutOutcome<Item> result() { return {ending(), item_ ? std::optional<Item>(std::move(*item_)) : std::nullopt}; }

    private:
        friend Store;
        friend Wait;

        bool try_at_once(detail::ProcessState& /*process*/) {
            if (!store_.getters_.empty() || store_.is_full()) return false;
            store_.keep(std::move(*item_));
            item_.reset();
            return true;
        }
        void join() {
            if (!store_.has_room_for(*item_)) return store_.putters_.push(*this);
            store_.place(hand_over());
        }
        void leave() override {
            if (is_linked()) store_.putters_.remove(*this);
        }
        Item hand_over() {
            Item item = std::move(*item_);
            item_.reset();
            end();
            return item;
        }

        Store& store_;
        std::optional<Item> item_;
    };

    Store() = default;
    explicit Store(const StoreOptions& options) : capacity_(options.capacity), size_statistic_(options.size) {}

    Put put(Item item, const WaitOptions& options = {}) { return {*this, std::move(item), options}; }
    Get<> get(const WaitOptions& options = {}) { return {*this, Any(), options}; }
    // The first item that passes a test, which must depend on nothing but the item.
    template <std::predicate<const Item&> Filter>
    Get<Filter> get_if(Filter filter, const WaitOptions& options = {}) {
        return {*this, std::move(filter), options};
    }

    // These three do not wait, so a handler can call them.
    bool try_put(const Item& item) { return has_room_for(item) && (place(Item(item)), true); }
    // If it returns false, the item is left as it was.
    bool try_put(Item&& item) { return has_room_for(item) && (place(std::move(item)), true); }
    std::optional<Item> try_get() {
        std::optional<Item> item;
        if (take(item, Any())) admit_putters();
        return item;
    }

    const std::deque<Item>& items() const { return items_; }
    std::size_t size() const { return items_.size(); }
    bool empty() const { return items_.empty(); }
    std::size_t capacity() const { return capacity_; }

private:
    bool is_full() const { return capacity_ != SIZE_MAX && items_.size() >= capacity_; }
    // A getter that waits has already refused every item here.
    Getter* getter_for(const Item& item) const {
        return getters_.find([&](Getter& getter) { return getter.wants(item); });
    }
    bool has_room_for(const Item& item) const { return !is_full() || getter_for(item) != nullptr; }

    void place(Item&& item) {
        if (Getter* getter = getter_for(item); getter != nullptr) {
            getters_.remove(*getter);
            getter->item_.emplace(std::move(item));
            return getter->end();
        }
        keep(std::move(item));
    }
    void keep(Item&& item) {
        if constexpr (std::is_void_v<Order>) {
            items_.push_back(std::move(item));
        } else {
            items_.insert(std::upper_bound(items_.begin(), items_.end(), item, Order()), std::move(item));
        }
        follow_size();
    }

    template <class Filter>
    bool take_first(std::optional<Item>& taken, Filter& filter) {
        if (items_.empty() || !filter(items_.front())) return false;
        taken.emplace(std::move(items_.front()));
        items_.pop_front();
        follow_size();
        return true;
    }
    // From the items here, or else straight from a process that waits to put one.
    template <class Filter>
    bool take(std::optional<Item>& taken, Filter&& filter) {
        if (take_first(taken, filter)) return true;
        if (const auto found = std::find_if(items_.begin(), items_.end(), filter); found != items_.end()) {
            taken.emplace(std::move(*found));
            items_.erase(found);
        } else if (Put* putter = putters_.find([&](Put& put) { return filter(*put.item_); }); putter != nullptr) {
            putters_.remove(*putter);
            taken.emplace(putter->hand_over());
        }
        follow_size();
        return taken.has_value();
    }

    void follow_size() {
        if (size_statistic_) size_statistic_.follow(static_cast<double>(items_.size()));
    }

    void admit_putters() {
        while (!putters_.empty() && !is_full()) {
            Put& first = *putters_.front();
            putters_.remove(first);
            place(first.hand_over());
        }
    }

    std::deque<Item> items_;
    detail::Queue<Getter> getters_;
    detail::Queue<Put> putters_;
    std::size_t capacity_ = SIZE_MAX;
    detail::Follower size_statistic_;
};

}  // namespace tidemark
