// Tidemark's C++ model interface. docs/cpp-interface.md is its manual.
#pragma once

#include <charconv>
#include <cstdio>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <tidemark/context.hpp>
#include <tidemark/detail/lp_type.hpp>

namespace tidemark {

// Consecutive LPs.
struct LpRange {
    LpId first = 0;
    LpId count = 0;

    LpId operator[](LpId index) const { return first + index; }
    bool contains(LpId lp) const { return lp - first < count; }
};

// Declare options, then `parse`, then `add` the LPs, then `run`.
class Simulation {
public:
    explicit Simulation(std::string description = {});
    ~Simulation();
    Simulation(const Simulation&) = delete;
    Simulation& operator=(const Simulation&) = delete;

    // For --help.
    void describe(std::string description);
    // What --lps, --end and --seed are if not given: otherwise 1, never and 1.
    void default_lps(LpId lps);
    void default_end(Time end);
    void default_seed(std::uint64_t seed);
    template <class Rep, class Period>
    void default_end(std::chrono::duration<Rep, Period> end) {
        default_end_in_seconds(detail::seconds_in(end));
    }
    // The same for --warm-up, --replications and --sweep. The last two make every start of the program a study.
    void default_warm_up(Time length);
    void default_replications(std::uint64_t replications);
    void default_sweep(const std::string& name_and_values);
    // Makes every time a whole number of ticks of this length.
    template <class Rep, class Period>
    void tick(std::chrono::duration<Rep, Period> length) {
        tick_in_seconds(detail::seconds_in(length));
    }
    // Lets objects of these classes travel behind a unique_ptr or shared_ptr to their base.
    template <class Base, std::derived_from<Base>... Derived>
    void payloads() {
        (detail::add_derivation<Base, Derived>(), ...);
    }
    // Which of `parts` threads runs each LP, unless --partition says otherwise.
    void partition(std::function<unsigned(LpId lp, unsigned parts)> part_of);

    // An option of the model's own, such as "--planes". `value` holds its default, and must outlive `parse`.
    void option(const std::string& name, std::string& value, const std::string& help);
    void option(const std::string& name, bool& value, const std::string& help);
    template <class Number>
    requires std::is_arithmetic_v<Number>
    void option(const std::string& name, Number& value, const std::string& help,
                std::type_identity_t<Number> least = std::numeric_limits<Number>::lowest(),
                std::type_identity_t<Number> most = std::numeric_limits<Number>::max()) {
        std::string expected = std::is_integral_v<Number> ? "a whole number" : "a number";
        if (std::is_integral_v<Number> || least > std::numeric_limits<Number>::lowest())
            expected += " from " + text_of(least);
        if (std::is_integral_v<Number> || most < std::numeric_limits<Number>::max())
            expected += " up to " + text_of(most);
        add_number(name, help, text_of(value), expected, [&value, least, most](std::string_view text) {
            const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
            return error == std::errc{} && end == text.data() + text.size() && least <= value && value <= most;
        });
    }

    // Reads the variables and the flags. Exits after --help, and with status 2 and one line after a mistake.
    // If they ask for a study, it returns once in the process of each run.
    void parse(int argc, const char* const* argv);
    // Exits in the same way, for a mistake that only the model can see.
    [[noreturn]] static void refuse(std::string_view cause);

    LpId lps() const;
    Time end() const;            // infinity if there is none
    std::uint64_t seed() const;  // of this replication
    Time warm_up() const;
    // It counts from 0. For a loop of the model's own, the setter gives the seed of another.
    std::uint64_t replication() const;
    void set_replication(std::uint64_t replication);

    // Adds `count` LPs after those already added. Each is built as Lp(sim, arguments...) or else Lp(arguments...).
    template <class Lp, class... Arguments>
    LpRange add(LpId count, Arguments... arguments) {
        static_cast<void>(detail::find_handlers<Lp>());
        const detail::LpType& type = detail::type_of<Lp>();
        return add_group(count, type, [&type, arguments...](LpId self, const Random& random, Context* lasting) {
            auto* slot = new detail::SlotOf<Lp>({&type, random}, self, lasting, arguments...);
            Context sim(self, 0, slot->random);
            slot->start(lasting != nullptr ? *lasting : sim);
            return static_cast<detail::Slot*>(slot);
        });
    }

    // Returns when the last byte is written. The result is a status for `main` to return.
    int run();
    // Those of the last run, by name.
    static std::map<std::string, double> measures();

    struct Estimate {
        double mean = 0;
        double half_width = 0;         // for 95%; NaN unless there are two values
        std::vector<double> values{};  // of each replication; NaN where it gave none
        std::string measure{};
        std::map<std::string, std::string> options{};  // the swept ones
    };
    static Estimate estimate(std::vector<double> values);
    // In place of `parse`. `replicate` adds the LPs and runs them, in a process of its own for each run, and returns a
    // status. This returns when all have done so.
    std::vector<Estimate> study(int argc, const char* const* argv, const std::function<int()>& replicate);

    // How many runs this process has begun.
    static std::uint64_t runs_begun();

private:
    using Factory = std::function<detail::Slot*(LpId, const Random&, Context* lasting)>;
    struct Parts;

    template <class Number>
    static std::string text_of(Number value) {
        std::array<char, 64> text{};
        return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
    }
    void default_end_in_seconds(long double seconds);
    void tick_in_seconds(long double seconds);
    void add_number(const std::string& name, const std::string& help, const std::string& initial,
                    const std::string& expected, std::function<bool(std::string_view)> read);
    LpRange add_group(LpId count, const detail::LpType& type, Factory factory);

    std::unique_ptr<Parts> parts_;
};

// In `finish`, or in `main`: sets a result of this run, for a study. NaN is no result.
inline void measure(const std::string& name, double value) { tidemark_measure(name.c_str(), value); }

// Runs --lps LPs of one type. If it has `static void configure(Simulation&)`, that declares its options and defaults.
template <class Lp>
int run(int argc, const char* const* argv) {
    Simulation simulation;
    if constexpr (requires { Lp::configure(simulation); }) Lp::configure(simulation);
    simulation.parse(argc, argv);
    simulation.add<Lp>(simulation.lps());
    return simulation.run();
}

}  // namespace tidemark
