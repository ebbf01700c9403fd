// The LP that hears from every location, and prints the course of the epidemic.
#pragma once

#include <fstream>
#include <set>
#include <string>

#include "disease.h"

namespace epidemic {

class Ministry {
public:
    // Every location sends one at midnight.
    struct DailyReport {
        Census census;
    };
    struct FirstCase {
        std::string region;
        std::string location;
        std::string source;
    };

    // Writes each day's census to the file `csv`, unless that is empty.
    Ministry(tidemark::Context& sim, tidemark::LpId locations, const std::string& csv);

    void on(const DailyReport& report, tidemark::Context& sim);
    void on(const FirstCase& news, tidemark::Context& sim);
    void finish(tidemark::Context& sim);

private:
    void publish(long day);
    void check_table(tidemark::Context& sim) const;

    tidemark::LpId locations_;
    const std::string& csv_;
    std::ofstream table_;
    tidemark::LpId reports_ = 0;
    Census today_{};
    Census latest_{};
    unsigned long peak_ = 0;
    long peak_day_ = 0;
    unsigned long locations_reached_ = 0;
    std::set<std::string> regions_reached_;
};

}  // namespace epidemic
