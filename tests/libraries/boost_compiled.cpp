// Depots now and then archive their stock with Boost.Serialization, and search the archive with Boost.Regex.
#define HOP_LOOKAHEAD 0.25

#include <boost/archive/text_iarchive.hpp>
#include <boost/archive/text_oarchive.hpp>
#include <boost/regex.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/string.hpp>
#include <fstream>
#include <sstream>

#include "../programs/hops.h"

namespace {

using Stock = std::map<std::string, unsigned>;

struct Depot {
    Stock stock;
    std::string archive;
};

void save(Depot& depot) {
    std::ostringstream text;
    boost::archive::text_oarchive(text) << depot.stock;
    depot.archive = text.str();
    std::ofstream("archives.txt", std::ios::app) << depot.archive;
}

void restore(Depot& depot) {
    std::istringstream text(depot.archive);
    boost::archive::text_iarchive(text) >> depot.stock;
}

void report_plenty(const Depot& depot) {
    static const boost::regex plenty(R"((article-\d+) (\d\d+))");
    if (boost::smatch match; boost::regex_search(depot.archive, match, plenty))
        std::printf("%s of %s\n", match.str(2).c_str(), match.str(1).c_str());
}

void deliver(Hopper* lp) {
    Depot& depot = *static_cast<Depot*>(lp->own);
    const unsigned held = ++depot.stock["article-" + std::to_string(below(&lp->dice, 10))];
    std::printf("depot %u holds %u\n", lp->me, held);
    const unsigned chance = below(&lp->dice, 400);
    if (chance == 0) save(depot);
    if (chance == 1 && !depot.archive.empty()) restore(depot);
    if (chance == 2) report_plenty(depot);
}

}  // namespace

int main() {
    on_start = [](Hopper* lp) { lp->own = new Depot; };
    return run_hops(deliver, 1000);
}
