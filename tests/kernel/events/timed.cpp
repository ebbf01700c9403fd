// Models with timers, priorities, ticks, named streams and pointers in events. The first argument chooses one.
#include <cstdio>
#include <cstdlib>
#include <tidemark/tidemark.hpp>

namespace {

using namespace std::chrono_literals;
using tidemark::Context;
using tidemark::Simulation;
using tidemark::TimerHandle;

// Sets, cancels and moves timers at random, with many ties, and checks them against a table of its own.
struct Juggler {
    struct Ping {
        int priority;
    };
    struct Alarm {
        std::size_t slot;
        std::string text;
    };
    struct Entry {
        TimerHandle timer;
        double due = -1;
    };

    std::array<Entry, 6> entries;
    long rung = 0;

    static double soon(Context& sim) { return sim.now() + 0.25 * sim.random().integer(0, 12); }
    static void ping(Context& sim) {
        const int priority = sim.random().integer(-1, 1);
        sim.send(sim.random().integer(0U, sim.lps() - 1), soon(sim) + 0.25, Ping{priority}, priority);
    }

    static void start(Context& sim) { ping(sim); }
    void on(const Ping& event, Context& sim) {
        if (sim.random().bernoulli(0.1)) std::printf("%g %u ping %d\n", sim.now(), sim.self(), event.priority);
        juggle(sim);
        ping(sim);
    }
    void on(const Alarm& alarm, Context& sim) {
        std::printf("%g %u %s\n", sim.now(), sim.self(), alarm.text.c_str());
        ring(sim, alarm.slot);
    }

    void ring(Context& sim, std::size_t slot) {
        if (std::exchange(entries.at(slot).due, -1) != sim.now()) sim.fail("a timer ran that was not due");
        ++rung;
        juggle(sim);
    }
    void juggle(Context& sim) {
        for (const Entry& one : entries) {
            if (one.timer.time().value_or(-1) != one.due || (one.due >= 0 && one.due < sim.now()))
                sim.fail("a timer is lost");
        }
        tidemark::Random& random = sim.random("juggling");
        const std::size_t slot = random.integer(std::size_t{0}, entries.size() - 1);
        auto& [timer, due] = entries.at(slot);
        const std::size_t deed = random.choice({2, 2, 1, 1});
        if (deed == 3) {
            const double time = soon(sim);
            if (timer.move_to(time)) due = time;
            return;
        }
        if (timer.cancel() != (std::exchange(due, -1) >= 0)) sim.fail("cancel gave the wrong answer");
        const int priority = random.integer(-1, 1);
        if (deed == 0) timer = sim.set_timer(due = soon(sim), Alarm{slot, std::string(8 * slot, 'a')}, priority);
        if (deed == 1) timer = sim.set_timer(due = soon(sim), [this, slot](Context& its) { ring(its, slot); });
    }
    void finish() const { std::printf("%ld rang\n", rung); }
};

// Every timeout is cancelled, and lies far past the last event.
struct Impatient {
    struct Tick {};
    struct Timeout {};

    static inline long ticks = 1000;
    static inline double step = 1;  // of the timeouts' times

    TimerHandle timeout;
    long seen = 0;

    static void configure(Simulation& simulation) {
        simulation.option("--ticks", ticks, "");
        simulation.option("--step", step, "");
    }
    static void start(Context& sim) { sim.send(sim.self(), 1, Tick{}); }
    void on(const Tick& /*tick*/, Context& sim) {
        timeout.cancel();
        if (++seen == ticks) return;
        timeout = sim.set_timer(1e12 + step * sim.now(), Timeout{});
        sim.send((sim.self() + 1) % sim.lps(), sim.now() + 1, Tick{});
    }
    static void on(const Timeout& /*timeout*/, Context& /*sim*/) { std::puts("timeout"); }
    static void finish(Context& sim) {
        if (sim.self() == 0) std::printf("ends at %g\n", sim.now());
    }
};

struct Ranked {
    struct Note {
        std::string name;
    };

    static void start(Context& sim) {
        sim.set_timer(1, Note{"timer"});
        sim.send(0, 1, Note{"last"}, -5);
        sim.send(0, 1, Note{"usual"});
        sim.send(0, 1, Note{"first"}, 5);
    }
    static void on(const Note& note, Context& sim) {
        std::printf("%s ", note.name.c_str());
        if (note.name == "first") sim.send(0, 1, Note{"child-of-first"}, 5);
        if (note.name != "usual") return;
        sim.send(0, 1, Note{"usual-child"});
        sim.send(0, 1, Note{"urgent-child"}, 9);
    }
};

struct Stepper {
    struct Step {};

    static inline double from = 0;
    int steps = 0;

    static void configure(Simulation& simulation) { simulation.option("--from", from, ""); }
    static void start(Context& sim) { sim.send(sim.self(), from, Step{}); }
    void on(const Step& /*step*/, Context& sim) {
        if (++steps <= 200) sim.send_after(sim.self(), 0.1, Step{});
    }
    static void finish(Context& sim) { std::printf("%.1f\n", sim.now() - from); }
};

struct Clockwork {
    struct Step {};
    int steps = 0;

    static void configure(Simulation& simulation) {
        simulation.default_end(std::chrono::days(101));
        simulation.tick(1ns);
    }
    static void start(Context& sim) { sim.send_after(sim.self(), std::chrono::days(100), Step{}); }
    void on(const Step& /*step*/, Context& sim) {
        if (++steps <= 200) return sim.send_after(sim.self(), steps % 2 == 0 ? 1ns : 3us, Step{});
        std::printf("%ld ns past day 100\n", (sim.now<std::chrono::nanoseconds>() - std::chrono::days(100)).count());
    }
    static void finish(Context& sim) { std::printf("ends at hour %ld\n", sim.now<std::chrono::hours>().count()); }
};

struct Packet {
    int hops = 0;

    Packet() = default;
    Packet(const Packet&) = delete;
    Packet& operator=(const Packet&) = delete;
    virtual ~Packet() = default;
    virtual std::string describe() const { return "packet"; }
    auto event_fields() { return std::tie(hops); }
};

struct Text : Packet {
    std::shared_ptr<const std::string> text;
    std::string describe() const override { return *text; }
    auto event_fields() { return std::tie(static_cast<Packet&>(*this), text); }
};

struct Tunnel : Packet {
    std::unique_ptr<Packet> inner;
    std::string describe() const override { return "(" + (inner ? inner->describe() : "") + ")"; }
    auto event_fields() { return std::tie(static_cast<Packet&>(*this), inner); }
};

struct Stranger : Packet {};

struct Router {
    static void configure(Simulation& simulation) { simulation.payloads<Packet, Text, Tunnel>(); }
    static void forward(Context& sim, const std::unique_ptr<Packet>& packet) {
        sim.send_after(sim.random().integer(0U, sim.lps() - 1), 0.25 + sim.random().exponential(1), packet);
    }
    static void start(Context& sim) {
        auto text = std::make_unique<Text>();
        text->text =
            std::make_shared<const std::string>("a text that needs the heap, from " + std::to_string(sim.self()));
        forward(sim, std::move(text));
        forward(sim, std::make_unique<Packet>());
    }
    static void on(std::unique_ptr<Packet> packet, Context& sim) {
        std::printf("%u %s %d\n", sim.self(), packet->describe().c_str(), ++packet->hops);
        if (auto* tunnel = dynamic_cast<Tunnel*>(packet.get()); tunnel != nullptr) return forward(sim, tunnel->inner);
        auto tunnel = std::make_unique<Tunnel>();
        tunnel->inner = std::move(packet);
        forward(sim, std::move(tunnel));
    }
};

struct Streams {
    static inline int others = 0;

    static void configure(Simulation& simulation) { simulation.option("--others", others, ""); }
    static void start(Context& sim) {
        for (int draw = 0; draw < others; ++draw) sim.random(std::to_string(draw))(), sim.random()();
        std::printf("%.6f ", sim.random("arrivals").uniform());
        std::printf("%.6f\n", sim.random("service").uniform());
    }
};

struct Mistaken {
    static inline std::string deed;
    static inline TimerHandle of_first;

    static void configure(Simulation& simulation) {
        simulation.option("--deed", deed, "");
        simulation.tick(1ms);
    }
    static void start(Context& sim) {
        if (sim.self() == 0) of_first = sim.set_timer(5, [] {});
        if (deed == "foreign" && sim.self() == 1) of_first.cancel();
        if (deed == "past") of_first.move_to(-1);
        if (deed == "priority") sim.send(0, 1, 0, 10'001);
        if (deed == "fraction") sim.send(0, 1.5, 0);
        if (deed == "far") sim.send_after(0, 0x1p53, 0);
        if (deed == "stranger") Router::forward(sim, std::make_unique<Stranger>());
    }
    static void on(int /*unused*/, Context& /*sim*/) {}
};

}  // namespace

int main(int argc, char** argv) {
    using tidemark::run;
    const std::map<std::string, int (*)(int, const char* const*)> models = {
        {"juggler", run<Juggler>}, {"impatient", run<Impatient>}, {"ranked", run<Ranked>},
        {"stepper", run<Stepper>}, {"clockwork", run<Clockwork>}, {"router", run<Router>},
        {"streams", run<Streams>}, {"mistaken", run<Mistaken>}};
    return models.at(argv[1])(argc - 1, argv + 1);
}
