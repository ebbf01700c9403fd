// Post offices on the WARPED2 interface. Many events tie, many have no delay, and each office's digest depends on the
// order in which it got them. With --reference, `main` runs them on a textbook queue of its own.
#include <tclap/SwitchArg.h>
#include <tclap/ValueArg.h>

#include <cereal/types/vector.hpp>
#include <cstdio>
#include <random>
#include <set>

#include "warped.hpp"

using Events = std::vector<std::shared_ptr<warped::Event>>;

struct Letter : warped::Event {
    const std::string& receiverName() const override { return address; }
    unsigned timestamp() const override { return time; }
    unsigned size() const override { return 0; }

    std::string address;
    unsigned time = 0;
    WARPED_REGISTER_SERIALIZABLE_MEMBERS(cereal::base_class<warped::Event>(this), address, time)
};
WARPED_REGISTER_POLYMORPHIC_SERIALIZABLE_CLASS(Letter)

// It arrives at once, and is passed on to two more offices for each of its `stamps`.
struct Telegram : Letter {
    std::vector<unsigned> stamps;
    std::string text;
    WARPED_REGISTER_SERIALIZABLE_MEMBERS(cereal::base_class<Letter>(this), stamps, text)
};
WARPED_REGISTER_POLYMORPHIC_SERIALIZABLE_CLASS(Telegram)

struct Unregistered : Letter {};

struct Incomplete : Letter {
    bool has_base = false;
    template <class Archive>
    void serialize(Archive& archive) {
        archive(has_base, address);
        has_base ? archive(cereal::base_class<warped::Event>(this)) : archive(time);
    }
};
WARPED_REGISTER_POLYMORPHIC_SERIALIZABLE_CLASS(Incomplete)

namespace {

unsigned offices = 0;
unsigned first_time = 0;
std::string variant;

std::string name_of(unsigned long office) { return "The post office of town " + std::to_string(office); }

WARPED_DEFINE_LP_STATE_STRUCT(Ledger) {
    unsigned long digest = 0;
    unsigned handled = 0;
    std::map<std::string, unsigned> by_sender;
};

class Office : public warped::LogicalProcess {
public:
    explicit Office(unsigned number) : LogicalProcess(name_of(number)), random_(new std::minstd_rand(number + 1)) {
        ledger.by_sender["nobody"] = 1;
    }

    warped::LPState& getState() override { return ledger; }

    Events initializeLP() override {
        registerRNG(random_);
        std::printf("%s opens\n", name_.c_str());
        if (variant == "files" && name_ == name_of(7)) getOutputFileStream(name_, nullptr) << "opened\n";
        return {addressed<Letter>(first_time), addressed<Letter>(first_time + 1)};
    }

    Events receiveEvent(const warped::Event& event) override {
        note(event);
        const unsigned now = event.timestamp();
        if (const auto* telegram = dynamic_cast<const Telegram*>(&event)) return passed_on(*telegram);
        if (now == 5 && !variant.empty() && variant != "files" && variant != "plain") return mistake(now);
        Events sent{addressed<Letter>(now + draw(4))};
        if (draw(4) == 0) sent.push_back(new_telegram(now));
        if (variant == "files") getOutputFileStream(name_, sent.front()) << now << " " << 'A' << "\n";
        return sent;
    }

    Ledger ledger;

private:
    unsigned draw(unsigned count) { return static_cast<unsigned>((*random_)() / 16 % count); }

    template <class Kind>
    std::shared_ptr<Kind> addressed(unsigned time) {
        std::shared_ptr<Kind> letter = std::make_shared<Kind>();
        letter->address = name_of(draw(offices));
        letter->time = time;
        return letter;
    }

    void note(const warped::Event& event) {
        ledger.digest = ledger.digest * 1000003 + event.send_time_ * 31UL + event.generation_ +
                        std::hash<std::string>()(event.sender_name_);
        if (variant != "plain" && ++ledger.by_sender[event.sender_name_] == 3)
            ledger.by_sender.erase(ledger.by_sender.begin());
        if (++ledger.handled % 50 == 0)
            std::printf("%u: %s has %lu\n", event.timestamp(), name_.c_str(), ledger.digest);
    }

    std::shared_ptr<Telegram> new_telegram(unsigned now) {
        std::shared_ptr<Telegram> telegram = addressed<Telegram>(now);
        telegram->stamps.assign(draw(4), ledger.handled);
        telegram->text.assign(draw(16) == 0 ? 3000 : 20, static_cast<char>('a' + draw(26)));
        return telegram;
    }

    Events passed_on(const Telegram& telegram) {
        ledger.digest += std::hash<std::string>()(telegram.text);
        if (telegram.stamps.empty()) return {};
        ledger.digest += telegram.stamps.back();
        Events sent;
        while (sent.size() < 2) {
            std::shared_ptr<Telegram> copy = std::make_shared<Telegram>(telegram);
            copy->address = name_of(draw(offices));
            copy->stamps.pop_back();
            sent.push_back(copy);
        }
        return sent;
    }

    Events mistake(unsigned now) {
        if (variant == "null") return {nullptr};
        if (variant == "unregistered") return {addressed<Unregistered>(now + 1)};
        if (variant == "shared-file") getOutputFileStream("ledger", nullptr) << now;
        if (variant == "no-base" || variant == "no-time") {
            std::shared_ptr<Incomplete> incomplete = addressed<Incomplete>(now + 1);
            incomplete->has_base = variant == "no-time";
            return {incomplete};
        }
        std::shared_ptr<Letter> letter = addressed<Letter>(variant == "past" ? now - 1 : now + 1);
        if (variant == "nowhere") letter->address = "Atlantis";
        if (variant == "input")
            letter->address.resize(8), getInputFileStream("address").read(letter->address.data(), 8);
        return {letter};
    }

    std::shared_ptr<std::minstd_rand> random_;
};

void run_reference(std::vector<Office>& all, unsigned last_time) {
    std::set<std::shared_ptr<warped::Event>, warped::compareEvents> pending;
    std::map<std::string, std::pair<Office*, unsigned long>> by_name;
    const auto send = [&](const Office& from, unsigned now, const Events& events) {
        for (const std::shared_ptr<warped::Event>& event : events) {
            if (event->timestamp() > last_time) continue;
            event->sender_name_ = from.name_;
            event->send_time_ = now;
            event->generation_ = by_name.at(from.name_).second++;
            pending.insert(event);
        }
    };
    for (Office& office : all) by_name[office.name_].first = &office;
    for (Office& office : all) send(office, 0, office.initializeLP());
    while (!pending.empty()) {
        const std::shared_ptr<warped::Event> event = *pending.begin();
        pending.erase(pending.begin());
        Office& office = *by_name.at(event->receiverName()).first;
        send(office, event->timestamp(), office.receiveEvent(*event));
    }
}

}  // namespace

int main(int argc, char** argv) try {
    TCLAP::ValueArg<unsigned> count("n", "offices", "How many offices", false, 24, "N");
    TCLAP::ValueArg<unsigned> first("", "first", "When the first letters arrive", false, 0, "T");
    TCLAP::ValueArg<unsigned> reference("", "reference", "Run on a plain queue, up to this time", false, 0, "T");
    TCLAP::ValueArg<std::string> named("", "variant", "What else the offices do", false, "", "NAME");
    TCLAP::ValueArg<std::string> title("", "run", "A title, with the name of a run option", false, "Post", "TEXT");
    warped::Simulation simulation("Post offices", argc, argv, {&count, &first, &reference, &named, &title});
    offices = count.getValue();
    first_time = first.getValue();
    variant = named.getValue();

    std::vector<Office> all;
    std::vector<warped::LogicalProcess*> lps;
    all.reserve(offices);
    lps.reserve(offices + 1);
    while (all.size() < offices) all.emplace_back(static_cast<unsigned>(offices - 1 - all.size()));
    for (Office& office : all) lps.push_back(&office);
    if (variant == "twins") lps.push_back(lps.front());
    reference.isSet() ? run_reference(all, reference.getValue()) : simulation.simulate(lps);

    std::printf("%s closes\n", title.getValue().c_str());
    for (const Office& office : all) {
        const Ledger& ledger = office.ledger;
        std::printf("%u %lu %zu %s\n", ledger.handled, ledger.digest, ledger.by_sender.size(),
                    ledger.by_sender.rbegin()->first.c_str());
    }
} catch (const std::exception& error) {
    std::printf("caught: %s\n", error.what());
    return 3;
}
