// Statistics that roll back. A handler sees its own LP's observations, and `main` those of all LPs after the run.
#pragma once

#include <charconv>
#include <tidemark/modelling/detail/series.hpp>
#include <tidemark/modelling/detail/summaries.hpp>
#include <variant>

namespace tidemark {
namespace detail {

struct CounterSeries final : SeriesOf<CounterSeries, std::monostate> {
    using SeriesOf::SeriesOf;
    void take_in(const CounterSeries& other) { total += other.total; }
    void report(const std::string& name) const override { measure(name, static_cast<double>(total)); }

    long total = 0;
};

struct TallySeries final : SeriesOf<TallySeries, std::monostate> {
    using SeriesOf::SeriesOf;
    void add(double value) { moments.add(value); }
    void take_in(const TallySeries& other) { moments.merge(other.moments); }
    void report(const std::string& name) const override { measure(name, moments.if_any(moments.mean)); }

    Moments moments;
};

struct Bins {
    double low;
    double high;
    std::size_t count;
    bool operator==(const Bins&) const = default;

    double edge(std::size_t bin) const {
        return bin == count ? high : low + (high - low) * static_cast<double>(bin) / static_cast<double>(count);
    }
    // 0 is below them all, and count + 1 above. It agrees with `edge`, however the division rounds.
    std::size_t place_of(double value) const {
        if (value < low || value >= high) return value < low ? 0 : count + 1;
        const auto bin = static_cast<std::size_t>((value - low) / (high - low) * static_cast<double>(count));
        return value < edge(bin) ? bin : value >= edge(bin + 1) ? bin + 2 : bin + 1;
    }
};

struct HistogramSeries final : SeriesOf<HistogramSeries, Bins> {
    using SeriesOf::SeriesOf;
    void add(double value) {
        moments.add(value);
        ++counts[shape.place_of(value)];
    }
    void take_in(const HistogramSeries& other) {
        moments.merge(other.moments);
        for (std::size_t place = 0; place < counts.size(); ++place) counts[place] += other.counts[place];
    }
    void report(const std::string& name) const override { measure(name, moments.if_any(moments.mean)); }

    Moments moments;
    std::vector<long> counts = std::vector<long>(shape.count + 2);
};

struct QuantileSeries final : SeriesOf<QuantileSeries, std::vector<double>> {
    using SeriesOf::SeriesOf;
    void add(double value) {
        moments.add(value);
        digest.add(value);
    }
    void take_in(const QuantileSeries& other) {
        moments.merge(other.moments);
        digest.merge(other.digest);
    }
    void report(const std::string& name) const override {
        measure(name, moments.if_any(moments.mean));
        for (const double share : shape) {
            std::array<char, 32> text{};
            char* end = std::to_chars(text.begin(), text.end(), 100 * share, std::chars_format::general, 6).ptr;
            measure(name + ".p" + std::string(text.begin(), end), digest.quantile(share, moments));
        }
    }

    Moments moments;
    Digest digest;
};

struct LevelSeries final : SeriesOf<LevelSeries, std::monostate> {
    using SeriesOf::SeriesOf;
    Moments moments_at(Time now) const {
        Moments all = moments;
        if (now > since) all.add(value, now - since);
        return all;
    }
    void close(Time end) override {
        moments = moments_at(end);
        since = std::max(since, end);
    }
    void take_in(const LevelSeries& other) {
        moments.merge(other.moments);
        value += other.value;
    }
    void report(const std::string& name) const override { measure(name, moments.if_any(moments.mean)); }

    Moments moments;
    double value = 0;
    Time since = Context::current() != nullptr ? Context::current()->warm_up() : 0;
};

// What a Tally, a Histogram and Quantiles have in common. A figure of no observations is NaN.
template <class Kind>
class Observations : public Statistic<Kind> {
public:
    void record(double value) const {
        if (!std::isfinite(value))
            this->running().fail("it recorded a value in " + this->name() + " that is not finite");
        this->observe([value](Kind& series) { series.add(value); });
    }

    long count() const { return static_cast<long>(moments().weight); }
    double sum() const { return moments().weight * moments().mean; }
    double mean() const { return moments().if_any(moments().mean); }
    // Of a sample, and so over one less than the count.
    double variance() const { return count() > 1 ? moments().squares / (moments().weight - 1) : no_value; }
    double deviation() const { return std::sqrt(variance()); }
    double min() const { return moments().if_any(moments().least); }
    double max() const { return moments().if_any(moments().most); }

protected:
    using Statistic<Kind>::Statistic;

private:
    const Moments& moments() const { return this->series().moments; }
};

}  // namespace detail

// Its measure is the total of all LPs.
class Counter : public detail::Statistic<detail::CounterSeries> {
public:
    explicit Counter(std::string name) : Statistic(std::move(name), {}) {}

    void add(long amount = 1) const {
        observe([amount](detail::CounterSeries& series) { series.total += amount; });
    }
    long total() const { return series().total; }
};

// Its measure is the mean of all observations.
class Tally : public detail::Observations<detail::TallySeries> {
public:
    explicit Tally(std::string name) : Observations(std::move(name), {}) {}
};

// A Tally with bins of one width. Each holds its lower edge, and not its upper.
class Histogram : public detail::Observations<detail::HistogramSeries> {
public:
    Histogram(std::string name, double low, double high, std::size_t bins)
        : Observations(std::move(name), checked({low, high, bins})) {}

    std::size_t bins() const { return series().shape.count; }
    // The lower one. `edge(bins())` is the upper edge of the last.
    double edge(std::size_t bin) const { return series().shape.edge(bin); }
    long in_bin(std::size_t bin) const { return bin < bins() ? series().counts[bin + 1] : 0; }
    long below() const { return series().counts.front(); }
    long above() const { return series().counts.back(); }

private:
    static detail::Bins checked(detail::Bins bins) {
        constexpr std::size_t most = 1'000'000;
        if (!(bins.low < bins.high && std::isfinite(bins.high - bins.low)) || bins.count - 1 >= most)
            throw std::invalid_argument("a histogram needs finite edges with low < high, and 1 to 1,000,000 bins");
        return bins;
    }
};

// A Tally that also estimates quantiles. Those of `shares` are measures too, with names such as "wait.p99".
class Quantiles : public detail::Observations<detail::QuantileSeries> {
public:
    explicit Quantiles(std::string name, std::vector<double> shares = {0.5, 0.9, 0.99})
        : Observations(std::move(name), (std::for_each(shares.begin(), shares.end(), checked), shares)) {}

    double quantile(double share) const { return series().digest.quantile(checked(share), series().moments); }
    double median() const { return quantile(0.5); }

private:
    static double checked(double share) {
        if (!(share >= 0 && share <= 1)) throw std::invalid_argument("a quantile's share must lie between 0 and 1");
        return share;
    }
};

// A value that lasts, such as the length of a queue, and that is 0 at first. Its measure is the mean over time and LPs.
class TimeWeighted : public detail::Statistic<detail::LevelSeries> {
public:
    explicit TimeWeighted(std::string name) : Statistic(std::move(name), {}) {}

    void set(double value) const { changing(value).value = value; }
    void add(double change) const { changing(change).value += change; }

    // After the run, the sum of the LPs' last values.
    double value() const { return series().value; }
    double mean() const { return moments().if_any(moments().mean); }
    double variance() const { return moments().weight > 0 ? moments().squares / moments().weight : detail::no_value; }
    double deviation() const { return std::sqrt(variance()); }
    // Of the values that have lasted for some time.
    double min() const { return moments().if_any(moments().least); }
    double max() const { return moments().if_any(moments().most); }

private:
    detail::LevelSeries& changing(double operand) const {
        Context& sim = running();
        if (!std::isfinite(operand)) sim.fail("it gave " + name() + " a value that is not finite");
        detail::LevelSeries& level = series();
        level.close(sim.now());
        return level;
    }
    detail::Moments moments() const {
        const Context* sim = Context::current();
        return sim != nullptr ? series().moments_at(sim->now()) : series().moments;
    }
};

namespace detail {

// Keeps a TimeWeighted in step with a figure of its owner's, if it has a name. Those of one name add up.
class Follower {
public:
    explicit Follower(const char* name = nullptr) {
        if (name != nullptr) statistic_.emplace_back(name);
    }

    explicit operator bool() const { return !statistic_.empty(); }
    void follow(double value) {
        if (!statistic_.empty() && value != last_) statistic_.front().add(value - std::exchange(last_, value));
    }

private:
    std::vector<TimeWeighted> statistic_;  // one or none, so that an LP without it saves its bytes
    double last_ = 0;
};

}  // namespace detail
}  // namespace tidemark
