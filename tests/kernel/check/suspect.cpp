// Two LPs tick at times 1 to 9. At time 5, in an event of type 7, LP 1 does what the argument names.
#include <ROOT-Sim.h>

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace {

enum : unsigned { tick = 7, letter };

struct Padded {
    char small;
    double large;
    unsigned flag : 1;
    short odd;
};

struct State {
    long sum = 0;
    long* forgotten = static_cast<long*>(std::malloc(sizeof(long)));
    std::vector<Padded> padded;
    std::vector<std::optional<long>> maybe;
};

long counter = 0;
bool seen = false;

// Out of line and through memory, so that the optimiser neither sees nor removes the mistakes.
[[gnu::noinline]] long unwritten_on_the_stack() {
    long value;
    asm volatile("" : "=m"(value));
    return value;
}

[[gnu::noinline]] void use_padding(State& state) {
    Padded item;
    item.small = 'x';
    item.large = 1.5;
    item.flag = 1;
    item.odd = 3;
    state.padded.push_back(item);
    state.maybe.emplace_back();
    ScheduleNewEvent(0, 20, tick, &item, sizeof item);
}

const std::map<std::string, void (*)(State&)> deeds = {
    {"global_in_state", [](State& state) { state.sum += ++counter; }},
    {"global_in_output", [](State&) { std::printf("%ld\n", ++counter); }},
    {"global_in_time", [](State&) { ScheduleNewEvent(0, 20 + static_cast<double>(++counter), tick, nullptr, 0); }},
    {"global_in_payload", [](State&) { ++counter, ScheduleNewEvent(0, 20, tick, &counter, sizeof counter); }},
    {"global_once", [](State& state) { state.sum += std::exchange(seen, true) ? 0 : 1; }},
    {"global_unread", [](State&) { ++counter; }},
    {"unwritten_heap", [](State& state) { state.sum += 3 * *state.forgotten; }},
    {"unwritten_branch", [](State& state) { std::puts(*state.forgotten != 0 ? "yes" : "no"); }},
    {"unwritten_stack", [](State&) { std::printf("%ld\n", unwritten_on_the_stack()); }},
    {"unwritten_payload", [](State& state) { ScheduleNewEvent(0, 6.5, letter, state.forgotten, sizeof(long)); }},
    {"padding",
     [](State& state) {
         for (int i = 0; i < 100; ++i) {
             std::printf("%d %f\n", i, i / 3.0);
             use_padding(state);
         }
     }},
};

void (*deed)(State&) = nullptr;

void handle(lp_id_t me, simtime_t now, unsigned type, const void* payload, unsigned /*size*/, void* state) {
    if (type == LP_FINI) return;
    if (type == letter) return static_cast<void>(std::printf("%ld\n", *static_cast<const long*>(payload)));
    if (type == LP_INIT) SetState(new State);
    if (me == 1 && now == 5) deed(*static_cast<State*>(state));
    std::printf("%lu at %g\n", me, now);
    if (now < 9) ScheduleNewEvent(me, now + 1, tick, nullptr, 0);
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 2) return 2;
    deed = deeds.at(argv[1]);
    simulation_configuration configuration{};
    configuration.lps = 2;
    configuration.dispatcher = handle;
    return RootsimInit(&configuration) != 0 ? 1 : RootsimRun();
}
