// Cases that use the state of a thread, the process or the file system.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <cfenv>
#include <filesystem>

#include "ticker.h"

namespace {

// The model itself causes no floating-point error.
struct FloatTraps {
    void act(const Tick& tick, tidemark::Context&) { std::printf("%d\n", tick.hops); }
};

struct Rounding {
    void act(const Tick& tick, tidemark::Context& sim) {
        if (tick.hops == 100) std::fesetround(FE_UPWARD);
        std::printf("%a\n", sim.now() / 3);
    }
};

struct Putenv {
    void act(const Tick& tick, tidemark::Context&) {
        if (tick.hops == 100) putenv(const_cast<char*>("CASE_PHASE=2"));
        std::puts(std::getenv("CASE_PHASE") != nullptr ? "2" : "1");
    }
};

struct MappedState {
    long* table = static_cast<long*>(mmap(nullptr, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));

    void act(const Tick& tick, tidemark::Context&) {
        if (is_due(tick)) table[tick.hops % 10] += tick.hops;
        std::printf("%ld\n", table[tick.hops % 10]);
    }
};

struct Mkdirat {
    void act(const Tick& tick, tidemark::Context& sim) {
        std::printf("%d\n", is_due(tick) ? mkdirat(AT_FDCWD, std::to_string(sim.now()).c_str(), 0777) : tick.hops);
    }
};

// A folder that an undone event has left shows only in their number.
int make_folders(int argc, char** argv) {
    const int status = run_case<Mkdirat>(argc, argv);
    std::printf("%td folders\n", std::distance(std::filesystem::directory_iterator("."), {}));
    return status;
}

}  // namespace

int main(int argc, char** argv) {
    const std::string_view name = case_name(argc, argv);
    if (name == "float_traps") {
        feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
        return run_case<FloatTraps>(argc, argv);
    }
    if (name == "rounding") return run_case<Rounding>(argc, argv);
    if (name == "putenv") return run_case<Putenv>(argc, argv);
    if (name == "mapped_state") return run_case<MappedState>(argc, argv);
    if (name == "mkdirat") return make_folders(argc, argv);
    return 2;
}
