// Where statistics are kept by name: those of each LP in its state, and after the run their sum. Not for use by models.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <tidemark/tidemark.hpp>
#include <vector>

namespace tidemark::detail {

// The observations of one name.
class Series {
public:
    Series() = default;
    Series(const Series&) = default;
    Series& operator=(const Series&) = delete;
    virtual ~Series() = default;

    // The run has ended at this time.
    virtual void close(Time /*end*/) {}
    virtual std::unique_ptr<Series> empty_like() const = 0;
    // False if the other is of another kind or shape.
    virtual bool merge(const Series& other) = 0;
    virtual void report(const std::string& name) const = 0;
};

class SeriesTable {
public:
    struct Entry {
        std::size_t hash;
        std::string name;
        std::unique_ptr<Series> series;
    };

    // By open addressing, because most LPs have only a few.
    Series* find(std::size_t hash) const {
        for (std::size_t at = hash; !places_.empty() && place(at) != 0; ++at) {
            if (const Entry& entry = entries_[place(at) - 1]; entry.hash == hash) return entry.series.get();
        }
        return nullptr;
    }
    Series& add(Entry entry) {
        entries_.push_back(std::move(entry));
        std::size_t placed = entries_.size() - 1;
        if (2 * entries_.size() > places_.size()) places_.assign(std::bit_ceil(4 * entries_.size()), placed = 0);
        for (; placed < entries_.size(); ++placed) {
            std::size_t at = entries_[placed].hash;
            while (place(at) != 0) ++at;
            places_[at & (places_.size() - 1)] = static_cast<std::uint32_t>(placed + 1);
        }
        return *entries_.back().series;
    }
    // Oldest first.
    std::vector<Entry>& entries() { return entries_; }

private:
    std::uint32_t place(std::size_t at) const { return places_[at & (places_.size() - 1)]; }

    std::vector<Entry> entries_;
    std::vector<std::uint32_t> places_;  // one more than an index, or 0
};

inline std::string mixed_names(const std::string& name) {
    return "statistics of different kinds or shapes have the name " + name;
}

[[noreturn]] inline void refuse_mixed(const std::string& name) {
    const std::string cause = mixed_names(name);
    if (Context::current() != nullptr) tidemark_fail(cause.c_str());
    throw std::logic_error(cause);
}

// Those of the present or the last run.
inline SeriesTable& merged_series() {
    static SeriesTable& table = *new SeriesTable;  // A global's destructor may still read it.
    static std::uint64_t run = 0;
    if (std::exchange(run, Simulation::runs_begun()) != Simulation::runs_begun()) table = {};
    return table;
}

class LpSeries final : public LpLocal, public SeriesTable {
public:
    explicit LpSeries(Context& sim) : sim_(sim), warm_up_(sim.warm_up()) {}
    // LPs are finalised in their order, so sums are rounded the same way in every run. What an action allocates
    // belongs to no LP.
    ~LpSeries() override {
        for (Entry& entry : entries()) entry.series->close(sim_.now());
        sim_.at_commit([own = new std::vector(std::move(entries()))] {
            for (const Entry& entry : *own) merge(entry);
            delete own;
        });
    }

    Time warm_up() const { return warm_up_; }

private:
    static void merge(const Entry& entry) {
        SeriesTable& merged = merged_series();
        Series* sum = merged.find(entry.hash);
        if (sum == nullptr) sum = &merged.add({entry.hash, entry.name, entry.series->empty_like()});
        if (!sum->merge(*entry.series)) tidemark_fail(mixed_names(entry.name).c_str());
        sum->report(entry.name);
    }

    Context& sim_;
    Time warm_up_;
};

// A statistic only names its series, so that it can be a member of an LP, a global or a local variable alike.
// `Kind` is a Series with a Shape, from which it can be made.
template <class Kind>
class Statistic {
public:
    const std::string& name() const { return name_; }

protected:
    using Shape = typename Kind::Shape;

    Statistic(std::string name, Shape shape)
        : name_(std::move(name)), hash_(std::hash<std::string>()(name_)), shape_(std::move(shape)) {
        if (Context::current() != nullptr && !(series().shape == shape_)) refuse_mixed(name_);
    }

    // The running LP's, or outside a handler that of all LPs.
    Kind& series() const {
        Context* sim = Context::current();
        return sim != nullptr ? series_in(sim->local<LpSeries>()) : series_in(merged_series());
    }
    // Calls `change` with the running LP's, unless the warm-up is not yet over.
    template <class Change>
    void observe(Change&& change) const {
        Context& sim = running();
        LpSeries& own = sim.local<LpSeries>();
        Kind& series = series_in(own);
        if (sim.now() >= own.warm_up()) change(series);
    }
    Context& running() const {
        Context* sim = Context::current();
        if (sim == nullptr) throw std::logic_error("the statistic " + name_ + " can be changed only by an LP");
        return *sim;
    }

private:
    Kind& series_in(SeriesTable& table) const {
        Series* found = table.find(hash_);
        if (found == nullptr) found = &table.add({hash_, name_, std::make_unique<Kind>(shape_)});
        if (typeid(*found) != typeid(Kind)) refuse_mixed(name_);
        return static_cast<Kind&>(*found);
    }

    std::string name_;
    std::size_t hash_;
    [[no_unique_address]] Shape shape_;
};

// What every kind has. `Kind` has `take_in(const Kind&)`.
template <class Kind, class ItsShape>
struct SeriesOf : Series {
    using Shape = ItsShape;

    explicit SeriesOf(Shape its_shape) : shape(std::move(its_shape)) {}

    std::unique_ptr<Series> empty_like() const final { return std::make_unique<Kind>(shape); }
    bool merge(const Series& other) final {
        const auto* same = dynamic_cast<const Kind*>(&other);
        if (same == nullptr || !(same->shape == shape)) return false;
        static_cast<Kind*>(this)->take_in(*same);
        return true;
    }

    [[no_unique_address]] Shape shape;
};

}  // namespace tidemark::detail
