// Short stories of processes, each of which prints what happens and when. --story chooses one.
#include <cstdio>
#include <tidemark/modelling.hpp>

namespace {

using tidemark::Context;
using tidemark::Process;

std::string story;
const tidemark::Tally everywhere{"everywhere"};
tidemark::Resource common{1};

void say(Context& sim, const std::string& what) { std::printf("%g:%s ", sim.now(), what.c_str()); }

std::string word_for(const tidemark::Outcome<>& outcome) {
    constexpr std::array words = {"done", "timed-out", "interrupted", "preempted", "withdrawn"};
    return words.at(static_cast<std::size_t>(outcome.status()));
}

struct Stage {
    struct Letter {
        std::string text;
    };

    tidemark::Resource desk{1};
    tidemark::Resource hall{3, {.queue = "queue", .in_use = "in_use"}};
    tidemark::Store<std::string> inbox;
    tidemark::Store<std::unique_ptr<int>> shelf{{.capacity = 1}};
    tidemark::Store<int> hatch{{.capacity = 0}};
    tidemark::Store<int, std::greater<>> sorted;
    tidemark::Container tank{{.capacity = 10, .initial = 2}};
    tidemark::Signal bell;
    int count = 0;

    static void configure(tidemark::Simulation& simulation) { simulation.option("--story", story, ""); }

    static Process use(Context& sim, tidemark::Resource& resource, std::string name, double from, double length,
                       tidemark::AcquireOptions options = {}) {
        co_await sim.delay(from);
        const auto lease = co_await resource.acquire(options);
        say(sim, name + (lease ? "" : "-" + word_for(lease)));
        if (!lease) co_return;
        const auto used = co_await sim.delay(length);
        if (!used) say(sim, name + "-" + word_for(used) + "-" + std::to_string(static_cast<int>(used.remaining())));
    }
    static tidemark::ProcessOf<int> answer(Context& sim, int value) {
        co_await sim.delay(value);
        co_return value;
    }
    static Process later(Context& sim, double delay, std::function<void()> deed) {
        co_await sim.delay(delay);
        deed();
    }
    // It has no variable, which GCC 12.2 gets wrong.
    static Process tick(Context& sim) {
        while (co_await sim.delay(1)) say(sim, "tick");
    }

    Process interrupts(Context& sim) {
        const Process ticking = tick(sim);
        co_await sim.delay(2.5);
        ticking.interrupt();
        co_await ticking;
        const Process sleeper = [](Context& its) -> Process {
            for (int nap = 0; nap < 3; ++nap) {
                const auto slept = co_await its.delay(100);
                say(its, word_for(slept) + std::to_string(slept.cause()));
            }
        }(sim);
        sleeper.interrupt(1);
        sleeper.interrupt(2);
        const Process holder = use(sim, desk, "holder", 0, 100);
        use(sim, desk, "next", 0, 1);
        co_await sim.delay(1);
        sleeper.stop();
        holder.stop();
        const auto stopped = co_await sleeper;
        say(sim, word_for(stopped));
    }

    Process groups(Context& sim) {
        const auto [slow, fast] = co_await tidemark::any(answer(sim, 5), answer(sim, 2));
        say(sim, word_for(slow) + std::to_string(*fast));
        const auto [first, second] = co_await tidemark::all(answer(sim, 3), inbox.get({.timeout = 1}));
        say(sim, std::to_string(*first) + word_for(second));
        inbox.try_put("a");
        inbox.try_put("b");
        const auto [one, other] = co_await tidemark::any(inbox.get(), inbox.get());
        say(sim, *one + word_for(other) + inbox.items().front());
        std::vector<tidemark::ProcessOf<int>> answers;
        for (const int value : {3, 1, 2}) answers.push_back(answer(sim, value));
        const auto earliest = co_await tidemark::any(answers);
        say(sim, std::to_string(*earliest[1]));
        const auto every = co_await tidemark::all(answers);
        say(sim, std::to_string(*every[0] + *every[1] + *every[2]));
    }

    Process stores(Context& sim) {
        co_await shelf.put(std::make_unique<int>(1));
        const auto refused = co_await shelf.put(std::make_unique<int>(2), {.timeout = 1});
        say(sim, word_for(refused) + std::to_string(**refused.item));
        later(sim, 1, [this, &sim] { say(sim, "took" + std::to_string(**shelf.try_get())); });
        co_await shelf.put(std::make_unique<int>(3));
        later(sim, 1, [this] { hatch.try_get(); });
        co_await hatch.put(4);
        say(sim, "handed");
        later(sim, 1, [this] { sorted.try_put(1), sorted.try_put(4), sorted.try_put(7); });
        const auto even = co_await sorted.get_if([](int item) { return item % 2 == 0; });
        const auto largest = co_await sorted.get();
        say(sim, std::to_string(*even) + std::to_string(*largest));
        sim.send_after(sim.self(), 1, Letter{"hello"});
        const auto letter = co_await inbox.get();
        say(sim, *letter);
    }
    void on(const Letter& letter, Context& /*sim*/) { inbox.try_put(letter.text); }

    Process conditions(Context& sim) {
        later(sim, 1, [this] { tank.try_put(4); });
        later(sim, 2, [this] { tank.try_put(4); });
        co_await tank.get(9);
        say(sim, "level" + std::to_string(static_cast<int>(tank.level())));
        for (const int delay : {1, 2, 3}) sim.set_timer_after(delay, [this] { ++count; });
        co_await tidemark::until([this] { return count == 2; });
        say(sim, "two");
        const auto never = co_await tidemark::until([this] { return count == 9; }, {.timeout = 2});
        say(sim, word_for(never));
        later(sim, 1, [this] { bell.notify_all(); });
        const auto just_in_time = co_await bell.wait({.timeout = 1});
        say(sim, word_for(just_in_time));
    }

    static Process observe(Context& sim) {
        const tidemark::TimeWeighted level{"level"};
        const tidemark::Counter steps{"steps"};
        for (int step = 1; step <= 4; ++step) {
            level.set(step * (sim.self() + 1.0));
            everywhere.record(step + 10.0 * sim.self());
            steps.add();
            co_await sim.delay(2);
        }
        say(sim, std::to_string(everywhere.count()));
    }

    static Process peek(Context& sim, const Letter& letter) { co_return say(sim, letter.text); }

    void start(Context& sim) {
        if (story == "queue") {
            use(sim, desk, "a", 0, 5);
            use(sim, desk, "b", 1, 1);
            use(sim, desk, "c", 2, 1, {.priority = 1});
            use(sim, desk, "d", 3, 1, {.timeout = 1});
            use(sim, desk, "e", 3, 1, {.priority = -1});
        }
        if (story == "preemption") {
            use(sim, hall, "low", 0, 9, {.priority = 1});
            use(sim, hall, "lowest", 0, 9);
            use(sim, hall, "high", 0, 9, {.priority = 5});
            use(sim, hall, "one", 1, 9, {.priority = 3, .preempt = true});
            use(sim, hall, "two", 2, 1, {.priority = 3, .preempt = true, .amount = 2});
        }
        if (story == "interrupts") interrupts(sim);
        if (story == "groups") groups(sim);
        if (story == "stores") stores(sim);
        if (story == "conditions") conditions(sim);
        if (story == "statistics") observe(sim);
        if (story == "throws") later(sim, 3, [] { throw std::runtime_error("thrown"); });
        if (story == "dangles") peek(sim, Letter{"gone"});
        if (story == "shares") use(sim, common, "user", 0, 1);
    }
};

}  // namespace

int main(int argc, char** argv) try {
    const int status = tidemark::run<Stage>(argc, argv);
    if (story != "statistics") return status;
    std::printf("%ld %g %g", everywhere.count(), everywhere.max(), everywhere.variance());
    for (const auto& [name, value] : tidemark::Simulation::measures()) std::printf(" %s=%g", name.c_str(), value);
} catch (const std::runtime_error& failure) {
    std::printf("main caught: %s", failure.what());
}
