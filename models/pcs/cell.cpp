#include "cell.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "hex_grid.h"

namespace pcs {
namespace {

constexpr double weather_period = 10;
constexpr double target_sir = 10;           // 10 dB
constexpr double channel_isolation = 3e-3;  // how much of a call leaks into the channel next to it
constexpr double noise = 1e-4;  // at the base station, in units in which the path gain of the cell's edge is 1
constexpr double least_power = 0.002;
constexpr double most_power = 2;

}  // namespace

void Counts::add(const Counts& other) {
    events += other.events;
    offered += other.offered;
    blocked += other.blocked;
    completed += other.completed;
    handed_in += other.handed_in;
    dropped += other.dropped;
    in_progress += other.in_progress;
    set_up += other.set_up;
    at_full_power += other.at_full_power;
    power += other.power;
}

Cell::Cell(tidemark::Context& sim, const Options* options, Counts* totals)
    : options_(*options),
      totals_(*totals),
      neighbours_(neighbours_of(sim.self(), options->cells)),
      busy_(options->channels / 64 + 1) {
    await_call(sim);
    sim.send(sim.self(), sim.random().uniform(0, weather_period), Weather{});
}

void Cell::await_call(tidemark::Context& sim) const {
    const double mean_gap = options_.call_duration / (options_.utilisation * options_.channels);
    sim.send(sim.self(), sim.now() + sim.random().exponential(mean_gap), NewCall{});
}

void Cell::on(const NewCall& /*call*/, tidemark::Context& sim) {
    ++counts_.offered;
    news_.calls = 1;
    const bool served = set_up(sim.now(), sim.now() + sim.random().exponential(options_.call_duration), sim);
    counts_.blocked += served ? 0 : 1;
    await_call(sim);
    report(served ? "call starts" : "call blocked", sim);
}

void Cell::on(const EndCall& end, tidemark::Context& sim) {
    release(end.channel);
    ++counts_.completed;
    report("call ends", sim);
}

void Cell::on(const Leave& leave, tidemark::Context& sim) {
    const Call call = release(leave.channel);
    sim.send(neighbours_[sim.random().integer(0UL, neighbours_.size() - 1)], sim.now(),
             HandOff{call.started, call.ends});
    report("call leaves", sim);
}

void Cell::on(const HandOff& call, tidemark::Context& sim) {
    ++counts_.handed_in;
    news_.hand_offs = 1;
    handed_in_duration_ += call.ends - call.started;
    const bool served = set_up(call.started, call.ends, sim);
    counts_.dropped += served ? 0 : 1;
    report(served ? "call handed in" : "call dropped", sim);
}

void Cell::on(const Weather& /*weather*/, tidemark::Context& sim) {
    wind_speed_ = 0.8 * wind_speed_ + 0.2 * sim.random().weibull(2, 6);
    sim.send(sim.self(), sim.now() + weather_period, Weather{});
    report("weather changes", sim);
}

void Cell::finish() {
    counts_.in_progress = calls_.size();
    totals_.add(counts_);
}

// Takes the lowest free channel, if there is one, until the call ends or its phone leaves the cell.
bool Cell::set_up(double started, double ends, tidemark::Context& sim) {
    if (calls_.size() == options_.channels) return false;
    const auto word = std::ranges::find_if(busy_, [](std::uint64_t bits) { return ~bits != 0; });
    const auto channel = static_cast<unsigned>(64 * (word - busy_.begin()) + std::countr_one(*word));
    *word |= *word + 1;

    // The phone is anywhere in the cell, and its signal falls with the fourth power of distance.
    const double distance_squared = sim.random().uniform(0.01, 1);
    Call call{channel,
              static_cast<float>(1 / (distance_squared * distance_squared)),
              static_cast<float>(sim.random().exponential(1)),
              0,
              started,
              ends};
    regulate_power(call, sim);
    calls_.push_back(call);

    const double leaves = sim.now() + sim.random().exponential(options_.residence);
    if (leaves < ends && !neighbours_.empty()) {
        sim.send(sim.self(), leaves, Leave{channel});
    } else {
        sim.send(sim.self(), ends, EndCall{channel});
    }
    return true;
}

// Finds the least power that gives the call its target signal-to-interference ratio. The same scan of the active calls
// moves their Rayleigh fading on: the stronger the wind, the sooner a coefficient forgets its past.
void Cell::regulate_power(Call& call, tidemark::Context& sim) {
    const double memory = std::exp(-(sim.now() - faded_at_) * wind_speed_ / 50);
    faded_at_ = sim.now();
    double interference = noise;
    for (Call& other : calls_) {
        other.fading = static_cast<float>(memory * other.fading + (1 - memory) * sim.random().exponential(1));
        const double spacing = static_cast<double>(other.channel) - call.channel;
        interference += channel_isolation * other.power * other.path_gain * other.fading / (spacing * spacing);
    }
    const double needed = target_sir * interference / (call.path_gain * call.fading);
    call.power = static_cast<float>(std::clamp(needed, least_power, most_power));
    ++counts_.set_up;
    counts_.at_full_power += needed > most_power ? 1 : 0;
    counts_.power += call.power;
    news_.power = call.power;
}

Cell::Call Cell::release(unsigned channel) {
    busy_[channel / 64] &= ~(std::uint64_t{1} << channel % 64);
    Call& slot = *std::ranges::find(calls_, channel, &Call::channel);
    const Call call = std::exchange(slot, calls_.back());
    calls_.pop_back();
    return call;
}

// Rises in a straight line to the peak, and falls again in the same way.
double Cell::print_share(double now) const {
    const double rise = options_.peak_share - options_.print_share;
    if (rise <= 0) return options_.print_share;
    return options_.print_share + rise * std::max(0.0, 1 - std::abs(now / options_.peak_time - 1));
}

void Cell::add_to_statistics(tidemark::Context& sim) {
    const Statistics news = std::exchange(news_, {});
    if (options_.statistics == Keeping::globals) network.add(news);
    if (options_.statistics == Keeping::central) sim.send(options_.cells, sim.now(), news);
}

// Draws a number whether or not it prints, so that --print-share does not change what happens.
void Cell::report(const char* what, tidemark::Context& sim) {
    ++counts_.events;
    add_to_statistics(sim);
    if (!sim.random().bernoulli(print_share(sim.now()))) return;
    if (options_.line == Line::text) {
        std::printf("a cell reports an event\n");
        return;
    }
    if (options_.line == Line::integers) {
        std::printf("cell %4u  %4zu channels busy, %lu hand-offs in\n", sim.self(), calls_.size(), counts_.handed_in);
        return;
    }
    const double mean = counts_.handed_in == 0 ? 0 : handed_in_duration_ / static_cast<double>(counts_.handed_in);
    std::printf(
        "%10.4f s  cell %4u  %-15s  %4zu channels busy, %lu hand-offs in, of calls that last %.1f s on average\n",
        sim.now(), sim.self(), what, calls_.size(), counts_.handed_in, mean);
}

}  // namespace pcs
