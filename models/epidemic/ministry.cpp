#include "ministry.h"

#include <cerrno>
#include <cstring>
#include <iomanip>
#include <iostream>
#include <numeric>

namespace epidemic {
namespace {

constexpr std::array<const char*, stage_count> stage_names = {"uninfected", "latent",       "infectious",
                                                              "incubating", "asymptomatic", "recovered"};
constexpr int column_width = 13;

unsigned long people_in(const Census& census) { return std::accumulate(census.begin(), census.end(), 0UL); }

}  // namespace

Ministry::Ministry(tidemark::Context& sim, tidemark::LpId locations, const std::string& csv)
    : locations_(locations), csv_(csv) {
    if (!csv.empty()) {
        table_.open(csv);
        check_table(sim);
        table_ << "day";
        for (const char* name : stage_names) table_ << ',' << name;
        table_ << '\n';
    }
    std::cout << "  day";
    for (const char* name : stage_names) std::cout << std::setw(column_width) << name;
    std::cout << '\n';
}

void Ministry::on(const DailyReport& report, tidemark::Context& sim) {
    for (std::size_t stage = 0; stage < stage_count; ++stage) today_[stage] += report.census[stage];
    if (++reports_ < locations_) return;
    reports_ = 0;
    latest_ = std::exchange(today_, {});
    publish(std::lround(sim.now()));
}

void Ministry::on(const FirstCase& news, tidemark::Context& /*sim*/) {
    ++locations_reached_;
    if (!regions_reached_.insert(news.region).second) return;
    std::cout << "       " << news.region << " has its first case, at " << news.location;
    std::cout << (news.source.empty() ? "" : ", from ") << news.source << '\n';
}

void Ministry::finish(tidemark::Context& sim) {
    std::cout << "\nthe disease reached " << locations_reached_ << " of " << locations_ << " locations\n";
    std::cout << "it peaked on day " << peak_day_ << ", with " << peak_ << " cases\n";
    std::cout << latest_[uninfected] << " of " << people_in(latest_) << " people were never infected\n";
    if (table_.is_open()) table_.close();
    check_table(sim);
}

void Ministry::publish(long day) {
    const unsigned long cases = people_in(latest_) - latest_[uninfected] - latest_[recovered];
    if (cases > peak_) {
        peak_ = cases;
        peak_day_ = day;
    }
    if (day % 7 == 0) {
        std::cout << std::setw(5) << day;
        for (const unsigned long count : latest_) std::cout << std::setw(column_width) << count;
        std::cout << '\n';
    }
    if (!table_.is_open()) return;
    table_ << day;
    for (const unsigned long count : latest_) table_ << ',' << count;
    table_ << '\n';
}

void Ministry::check_table(tidemark::Context& sim) const {
    if (!table_) sim.fail("cannot write to " + csv_ + ": " + std::strerror(errno));
}

}  // namespace epidemic
