// Many small LPs on the WARPED2 interface, in C++11, where strings are the library's. Each keeps a purse in its heap.
// With --borrow, events before that time run alone, and among them some towns take their neighbour's pointer.
#include <tclap/ValueArg.h>
#include <unistd.h>

#include <cstdio>
#include <random>

#include "warped.hpp"

using Events = std::vector<std::shared_ptr<warped::Event>>;

struct Visit : warped::Event {
    const std::string& receiverName() const override { return town; }
    unsigned timestamp() const override { return time; }

    std::string town;
    unsigned time = 0;
    WARPED_REGISTER_SERIALIZABLE_MEMBERS(cereal::base_class<warped::Event>(this), town, time)
};
WARPED_REGISTER_POLYMORPHIC_SERIALIZABLE_CLASS(Visit)

namespace {

constexpr unsigned town_count = 320;
unsigned last_alone = 0;
bool keeps_in_heap = false;

struct Purse {
    unsigned long coins = 0;
    const Purse* borrowed = nullptr;
};

WARPED_DEFINE_LP_STATE_STRUCT(Treasury) {
    std::string last_visitor;
    Purse* purse = nullptr;
    const Purse* borrowed = nullptr;
};

std::vector<Treasury*> treasuries;

class Town : public warped::LogicalProcess {
public:
    explicit Town(unsigned number)
        : LogicalProcess(std::to_string(number)), number_(number), random_(new std::minstd_rand(number + 1)) {}

    warped::LPState& getState() override { return treasury_; }
    Events initializeLP() override {
        registerRNG(random_);
        treasuries.push_back(&treasury_);
        return {next_visit(0)};
    }
    Events receiveEvent(const warped::Event& event) override {
        const unsigned now = event.timestamp();
        if (treasury_.purse == nullptr) treasury_.purse = new Purse;
        if (now < last_alone) borrow_alone(now);
        Purse& purse = *treasury_.purse;
        const Purse* borrowed = keeps_in_heap ? purse.borrowed : treasury_.borrowed;
        purse.coins = 3 * purse.coins + now + (borrowed != nullptr && now % 16 == 0 ? borrowed->coins : 0);
        std::printf("%u: %u has %lu, after %s\n", now, number_, purse.coins, treasury_.last_visitor.c_str());
        treasury_.last_visitor = event.sender_name_;
        return {next_visit(now)};
    }

private:
    // Both steps lie far from either end of the events that run alone, which are watched more closely.
    void borrow_alone(unsigned now) {
        if (getpgrp() < 0 || now < last_alone / 2 || now > 3 * last_alone / 4) return;
        if (number_ % 16 == 0 && now < 5 * last_alone / 8) treasury_.purse = new Purse(*treasury_.purse);
        if (number_ % 16 == 15 && now >= 5 * last_alone / 8)
            (keeps_in_heap ? treasury_.purse->borrowed : treasury_.borrowed) =
                treasuries[town_count - 1 - number_]->purse;
    }

    std::shared_ptr<Visit> next_visit(unsigned now) {
        std::shared_ptr<Visit> visit = std::make_shared<Visit>();
        visit->town = std::to_string((*random_)() / 16 % town_count);
        visit->time = now + 1 + static_cast<unsigned>((*random_)() / 16 % 3);
        return visit;
    }

    const unsigned number_;
    Treasury treasury_;
    std::shared_ptr<std::minstd_rand> random_;
};

}  // namespace

int main(int argc, char** argv) try {
    TCLAP::ValueArg<unsigned> borrow("", "borrow", "Until when events run alone", false, 0, "T");
    TCLAP::ValueArg<std::string> place("", "into", "Where a borrowed pointer is kept", false, "state", "state|heap");
    warped::Simulation simulation("Towns", argc, argv, {&borrow, &place});
    last_alone = borrow.getValue();
    keeps_in_heap = place.getValue() == "heap";
    std::vector<Town> towns;
    std::vector<warped::LogicalProcess*> lps;
    towns.reserve(town_count);
    lps.reserve(town_count);
    while (towns.size() < town_count) towns.emplace_back(static_cast<unsigned>(towns.size()));
    for (Town& town : towns) lps.push_back(&town);
    simulation.simulate(lps);
} catch (const std::exception& error) {
    std::printf("caught: %s\n", error.what());
    return 3;
}
