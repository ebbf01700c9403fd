// Small models on the C++ interface. The first argument picks one.
#include <iostream>
#include <numeric>
#include <tidemark/tidemark.hpp>

using tidemark::Context;
using tidemark::LpId;
using tidemark::Simulation;

namespace {

LpId anyone(Context& sim) { return sim.random().integer(0U, sim.lps() - 1); }
double soon(Context& sim) { return sim.now() + sim.random().exponential(1); }

// Events with every kind of container are taken apart into LPs, changed there and sent on.

class Stamp {
public:
    Stamp() = default;
    explicit Stamp(std::string text) : text_(std::move(text)) {}
    const std::string& text() const { return text_; }
    auto event_fields() { return std::tie(text_); }

private:
    std::string text_;
};

struct Parcel {
    std::string label;
    std::vector<Stamp> stamps;
    std::map<std::string, std::vector<int>> contents;
    std::unique_ptr<Parcel> inner;

    std::size_t digest() const {
        std::size_t sum = std::hash<std::string>()(label) + (inner ? inner->digest() : 0);
        for (const Stamp& stamp : stamps) sum = 31 * sum + std::hash<std::string>()(stamp.text());
        for (const auto& [name, items] : contents)
            sum = std::accumulate(items.begin(), items.end(), 7 * sum + name.size());
        return sum;
    }
};

struct Depot {
    struct Receipt {
        std::string text;
        std::size_t digest;
    };
    std::deque<Parcel> shelf;
    std::unordered_map<std::string, int> seen;
    std::list<std::string> receipts;

    void start(Context& sim) {
        shelf.resize(3);
        for (int i = 0; i < 4; ++i) sim.send(anyone(sim), soon(sim), Parcel{});
    }

    void on(Parcel parcel, Context& sim) {
        std::cout << sim.self() << " gets " << parcel.digest() << ", kind " << ++seen[parcel.label.substr(0, 20)]
                  << '\n';
        shelf.push_back(std::move(parcel));
        Parcel next = std::move(shelf.front());
        shelf.pop_front();
        if (next.stamps.size() > 6) next = Parcel{};
        if (sim.random().bernoulli(0.1)) next.inner = std::make_unique<Parcel>(std::exchange(next, {}));
        next.label.assign(sim.random().bernoulli(0.002) ? 100'000 : sim.random().integer(0U, 40U), 'x');
        next.stamps.emplace_back("stamped at " + std::to_string(sim.now()));
        next.contents["from " + std::to_string(sim.self())].resize(sim.random().integer(0U, 30U), 5);
        sim.send(anyone(sim), soon(sim), next);
        sim.send(anyone(sim), sim.now(), Receipt{next.stamps.back().text(), next.digest()});
    }

    void on(const Receipt& receipt, Context& /*sim*/) {
        receipts.push_back(receipt.text + ' ' + std::to_string(receipt.digest));
        if (receipts.size() > 5) receipts.pop_front();
    }

    void finish() const {
        for (const std::string& receipt : receipts) std::cout << receipt << '\n';
        for (const auto& [label, count] : seen) std::cout << label << count << '\n';
    }
};

// Every way to write a handler. Each changes its event, which must not show when the event is delivered again.

struct Forms {
    struct ByValue {
        int count;
    };
    struct ByReference {
        int count;
    };
    struct alignas(64) Aligned {
        int count;
    };
    int start_calls = 0;

    void start(Context& sim) {
        ++start_calls;
        sim.send(anyone(sim), soon(sim), ByValue{0});
    }
    static void on(ByValue event, Context& sim) { pass<ByReference>(++event.count, sim); }
    static void on(ByReference& event, Context& sim) { pass<Aligned>(++event.count, sim); }
    static void on(const Aligned& event, Context& sim) {
        if (reinterpret_cast<std::uintptr_t>(&event) % 64 != 0) sim.fail("misaligned");
        sim.send(anyone(sim), soon(sim), std::to_string(event.count + 1));
    }
    void on(std::string&& count, Context& sim) const {
        sim.send(anyone(sim), soon(sim), std::stoi(count) + start_calls);
    }
    static void on(int count, Context& sim) { pass<ByValue>(count + 1, sim); }

    template <class Event>
    static void pass(int count, Context& sim) {
        std::printf("%d\n", count);
        sim.send(anyone(sim), soon(sim), Event{count});
    }
};

// Two LP types, which share one event type.

struct Question {
    LpId from;
};
struct Closing {};

struct Server {
    explicit Server(std::string its_name) : name(std::move(its_name)) {}
    std::string name;

    void on(const Question& question, Context& sim) const { sim.send(question.from, sim.now() + 1, name); }
    void on(const Closing& /*closing*/, Context& sim) const {
        std::printf("%s closes at %g\n", name.c_str(), sim.now());
    }
};

class Client {
public:
    Client(Context& sim, tidemark::LpRange servers) {
        sim.send(servers[sim.self() % servers.count], sim.self(), Question{sim.self()});
        sim.send(sim.self() - servers.count, 10, Closing{});
    }
    static void on(const std::string& name, Context& sim) {
        std::printf("client %u hears from %s at %g\n", sim.self(), name.c_str(), sim.now());
    }
    static void on(const Closing& /*closing*/, Context& sim) { std::printf("client %u closes\n", sim.self()); }
    static void finish(Context& sim) {
        std::printf("client %u of %u LPs ends at %g\n", sim.self(), sim.lps(), sim.now());
    }
};

int types(int argc, char** argv) {
    Simulation simulation;
    simulation.parse(argc, argv);
    const tidemark::LpRange first = simulation.add<Server>(1, std::string("north"));
    simulation.add<Server>(1, std::string("south"));
    simulation.add<Client>(3, tidemark::LpRange{first.first, 2});
    return simulation.run();
}

// Options.

int options(int argc, char** argv) {
    int count = 3;
    unsigned char small = 1;
    double share = 0.5;
    std::string name = "none";
    bool loud = false;
    Simulation simulation("Shows its settings.");
    simulation.default_lps(5);
    simulation.default_seed(7);
    simulation.option("--count", count, "How many", -2, 9);
    simulation.option("--small", small, "A byte");
    simulation.option("--share", share, "How much", 0, 1);
    simulation.option("-n,--name", name, "Who");
    simulation.option("--loud", loud, "Whether");
    simulation.parse(argc, argv);
    std::cout << count << ' ' << +small << ' ' << share << ' ' << name << ' ' << loud << "; " << simulation.lps() << ' '
              << simulation.end() << ' ' << simulation.seed() << '\n';
    return 0;
}

int clash(int /*argc*/, char** /*argv*/) {
    int threads = 0;
    Simulation().option("--threads", threads, "Taken");
    return 0;
}

int empty(int /*argc*/, char** /*argv*/) { return Simulation().run(); }

// Busy LPs, one of which does something at time 300.

std::string deed;

struct Packet {
    int source = 0;
    virtual ~Packet() = default;
    virtual int bytes() const { return 20; }
    auto event_fields() { return std::tie(source); }
};

struct Segment : Packet {
    int payload = 0;
    int bytes() const override { return 40 + payload; }
    auto event_fields() { return std::tie(static_cast<Packet&>(*this), payload); }
};

void send_as_packet(const Packet& packet, Context& sim) { sim.send(2, 301, packet); }

void send_packets(Context& sim) {
    Segment segment;
    segment.payload = 1460;
    send_as_packet(Packet{}, sim);
    sim.send(2, 301, segment);
}

struct Busy {
    struct Hop {};
    struct Deed {};
    struct Unheard {};
    unsigned hops = 0;

    static void configure(Simulation& simulation) {
        simulation.default_lps(32);
        simulation.default_end(1000);
        simulation.option("--deed", deed, "What LP 1 does");
    }
    static void start(Context& sim) {
        sim.send(sim.self(), soon(sim), Hop{});
        if (sim.self() == 1) sim.send(1, 300, Deed{});
    }
    void on(const Hop& /*hop*/, Context& sim) {
        std::printf("%.6f %u\n", sim.now(), ++hops);
        sim.send(anyone(sim), soon(sim), Hop{});
    }
    static void on(const Deed& /*deed*/, Context& sim) {
        std::printf("deed\n");
        if (deed == "stop") sim.stop();
        if (deed == "fail") sim.fail("the runway is " + std::string("on fire, and this does not fit a short string"));
        if (deed == "unheard") sim.send(2, 301, Unheard{});
        if (deed == "misdirected") sim.send(2, 301, Closing{});
        if (deed == "past") sim.send(2, 299, std::string("late"));
        if (deed == "packets") send_packets(sim);
        if (deed == "sliced") send_as_packet(Segment{}, sim);
        std::printf("done\n");
    }
    static void on(const Packet& packet, Context& /*sim*/) { std::printf("packet of %d\n", packet.bytes()); }
    static void on(const Segment& segment, Context& /*sim*/) { std::printf("segment of %d\n", segment.bytes()); }
    bool can_end() const { return deed == "vote" && hops >= 400; }
    void finish(Context& sim) const { std::printf("finish %u at %.6f\n", hops, sim.now()); }
};

// The bytes of a padded event, made over different rubbish.

struct Padded {
    char letter;
    double number;
};

struct Inspector {
    static void start(Context& sim) {
        for (const int rubbish : {0x00, 0xFF}) {
            Padded event;
            std::memset(&event, rubbish, sizeof event);
            event.letter = 'a';
            event.number = 0;
            sim.send(0, 1, event);
        }
    }
    static void on(const Padded& event, Context& /*sim*/) {
        for (const std::byte byte : std::as_bytes(std::span(&event, 1))) std::printf("%x", static_cast<unsigned>(byte));
        std::printf("\n");
    }
};

template <class Lp>
int simple(int argc, char** argv) {
    return tidemark::run<Lp>(argc, argv);
}

}  // namespace

int main(int argc, char** argv) {
    const std::map<std::string, int (*)(int, char**)> scenarios = {
        {"depots", simple<Depot>}, {"forms", simple<Forms>}, {"types", types},       {"options", options},
        {"clash", clash},          {"empty", empty},         {"busy", simple<Busy>}, {"padding", simple<Inspector>}};
    return scenarios.at(argv[1])(argc - 1, argv + 1);
}
