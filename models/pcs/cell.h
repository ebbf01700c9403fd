// One cell of a GSM network. Times are in seconds, and powers in watts.
#pragma once

#include <cstdint>
#include <tidemark/tidemark.hpp>
#include <vector>

#include "statistics.h"

namespace pcs {

// What a line's format converts.
enum class Line { floats, integers, text };

struct Options {
    tidemark::LpId cells = 0;
    unsigned channels = 1000;
    double utilisation = 0.3;
    double call_duration = 120;
    double residence = 300;
    double print_share = 0.001;
    double peak_share = 0;  // at `peak_time`, if it is higher
    double peak_time = 0;
    Line line = Line::floats;
    Keeping statistics = Keeping::none;
};

struct Counts {
    unsigned long events = 0;
    unsigned long offered = 0;
    unsigned long blocked = 0;
    unsigned long completed = 0;
    unsigned long handed_in = 0;
    unsigned long dropped = 0;
    unsigned long in_progress = 0;
    unsigned long set_up = 0;
    unsigned long at_full_power = 0;
    double power = 0;

    void add(const Counts& other);
};

class Cell {
public:
    struct NewCall {};
    struct EndCall {
        unsigned channel;
    };
    struct Leave {
        unsigned channel;
    };
    struct HandOff {
        double started, ends;
    };
    struct Weather {};

    // Each cell adds its counts to `totals` when the run is over.
    Cell(tidemark::Context& sim, const Options* options, Counts* totals);

    void on(const NewCall& call, tidemark::Context& sim);
    void on(const EndCall& end, tidemark::Context& sim);
    void on(const Leave& leave, tidemark::Context& sim);
    void on(const HandOff& call, tidemark::Context& sim);
    void on(const Weather& weather, tidemark::Context& sim);
    void finish();

private:
    struct Call {
        unsigned channel;
        float path_gain;
        float fading;
        float power;
        double started, ends;
    };

    bool set_up(double started, double ends, tidemark::Context& sim);
    void regulate_power(Call& call, tidemark::Context& sim);
    Call release(unsigned channel);
    void await_call(tidemark::Context& sim) const;
    double print_share(double now) const;
    void add_to_statistics(tidemark::Context& sim);
    void report(const char* what, tidemark::Context& sim);

    const Options& options_;
    Counts& totals_;
    std::vector<tidemark::LpId> neighbours_;
    std::vector<Call> calls_;
    std::vector<std::uint64_t> busy_;  // a bit for each channel
    double wind_speed_ = 5;
    double faded_at_ = 0;
    double handed_in_duration_ = 0;
    Counts counts_;
    Statistics news_;  // what the running event adds to those of the network
};

}  // namespace pcs
