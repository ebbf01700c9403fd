// Routers log their few faults with spdlog, to stdout and to a file. A handler creates the file's logger.
#define HOP_LOOKAHEAD 0.25

#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/spdlog.h>

#include "../programs/hops.h"

namespace {

// The usual pattern holds the wall-clock time.
constexpr const char* pattern = "[%n] [%l] %v";

std::shared_ptr<spdlog::logger> fault_log() {
    if (auto known = spdlog::get("faults")) return known;
    return spdlog::basic_logger_mt("faults", "faults.log");
}

void route(Hopper* router) {
    const unsigned size = below(&router->dice, 1500);
    std::printf("router %u forwards %u bytes\n", router->me, size);
    if (size < 8) spdlog::warn("router {} got a runt at {:.3f}", router->me, router->now);
    if (size > 1491) fault_log()->error("router {} dropped packet {}", router->me, router->events);
}

}  // namespace

int main() {
    spdlog::set_pattern(pattern);
    const int status = run_hops(route, 1000);
    spdlog::info("the run has ended");
    spdlog::shutdown();
    return status;
}
