// Usage: failing KIND guess|real [GATE]
//
// LP 1 fails at time 3, in the way that KIND names. With `guess`, it does so only if it has not heard from LP 0, which
// no sequential run allows. With a GATE, LP 0 holds its message back until LP 1 has run time 3 without it, so a run on
// two threads is certain to roll back. The gate is a folder, made by system calls that the build declares stateless.
#include <ROOT-Sim.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#undef NDEBUG
#include <cassert>
#include <cmath>
#include <csignal>
#include <cstring>
#include <ctime>
#include <map>
#include <stdexcept>
#include <string>

extern "C" bool is_gate_open(const char* path);
extern "C" void open_gate(const char* path);

namespace {

enum : unsigned { tick = 1, news };

volatile int zero = 0;
int* volatile nowhere = nullptr;

int descend(int depth) {
    volatile char frame[1000] = {};
    return depth < 0 ? 0 : descend(depth + 1 + zero) + frame[0];
}

void free_twice() {
    void* volatile block = std::malloc(100);
    void* volatile above = std::malloc(100);
    std::free(block);
    std::free(block);
    std::free(above);
}

double thread_seconds() {
    timespec used{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

void loop(double seconds) {
    for (const double end = thread_seconds() + seconds; thread_seconds() < end;) {
        volatile int own = 0;
        for (int i = 0; i < 100000; ++i) own = own * 2;
        std::free(strdup("allocates"));
    }
}

void loop_loudly() {
    for (;; loop(1e-4)) {
        std::puts("again");
        ScheduleNewEvent(0, 4, tick, nullptr, 0);
    }
}

const std::map<std::string, void (*)()> failures = {
    {"exit", [] { std::exit(7); }},
    {"abort", [] { std::abort(); }},
    {"assert", [] { assert(zero == 1); }},
    {"exception", [] { throw std::runtime_error("nobody catches this"); }},
    {"terminate", [] { std::terminate(); }},
    {"segfault", [] { *nowhere = 1; }},
    {"bad_string", [] { std::printf("%s!", reinterpret_cast<char*>(nowhere + 1)); }},
    {"null_file", [] { std::fputs("text", reinterpret_cast<FILE*>(nowhere)); }},
    {"division", [] { zero = 100 / zero; }},
    {"stack", [] { zero = descend(0); }},
    {"free_twice", free_twice},
    {"endless", loop_loudly},
    {"slow", [] { loop(0.4); }},
    {"drowsy", [] { usleep(400000); }},
    {"verbose",
     [] {
         for (int i = 0; i < 10000; ++i) std::fprintf(stderr, "%1000d\n", i);
     }},
    {"stop", RootsimStop},
    {"past", [] { ScheduleNewEvent(0, 2.5, tick, nullptr, 0); }},
    {"nan", [] { ScheduleNewEvent(0, NAN, tick, nullptr, 0); }},
    {"receiver", [] { ScheduleNewEvent(2, 4, tick, nullptr, 0); }},
};

void (*failure)() = nullptr;
bool for_real = false;
bool reads_clock = false;
const char* gate = nullptr;

void handle(lp_id_t me, simtime_t now, unsigned type, const void* /*payload*/, unsigned /*size*/, void* state) {
    if (type == LP_INIT) {
        if (reads_clock) thread_seconds();  // The first read runs alone.
        SetState(new bool(false));
        for (const double time : {1, 3, 5}) ScheduleNewEvent(me, time, tick, nullptr, 0);
        return;
    }
    if (type == LP_FINI) return;
    bool& heard = *static_cast<bool*>(state);
    heard |= type == news;
    std::printf("LP %lu at %g%s\n", me, now, heard ? ", informed" : "");
    if (me == 0 && now == 1) {
        while (gate != nullptr && !is_gate_open(gate)) sched_yield();
        ScheduleNewEvent(1, 2, news, nullptr, 0);
    }
    if (me == 1 && now == 3) {
        if (gate != nullptr && !heard) open_gate(gate);
        if (for_real || !heard) failure();
    }
}

}  // namespace

int main(int argc, char** argv) {
    if (argc < 3) return 2;
    failure = failures.at(argv[1]);
    for_real = argv[2] == std::string("real");
    reads_clock = argv[1] == std::string("slow") || argv[1] == std::string("endless");
    gate = argv[3];
    simulation_configuration configuration{};
    configuration.lps = 2;
    configuration.dispatcher = handle;
    if (RootsimInit(&configuration) != 0 || RootsimRun() != 0) return 1;
    std::puts("the end");
}
