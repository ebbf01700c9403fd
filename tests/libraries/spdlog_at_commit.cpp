// Routers log every tenth packet with spdlog, to stdout and to a file, beside their own printf.
#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/spdlog.h>

#include <tidemark/spdlog.hpp>
#include <tidemark/tidemark.hpp>

namespace {

std::shared_ptr<spdlog::logger> faults;

struct Router {
    struct Packet {};

    static void start(tidemark::Context& sim) { forward(sim); }
    static void forward(tidemark::Context& sim) {
        sim.send_after(sim.random().integer(0U, sim.lps() - 1), 0.25 + sim.random().exponential(1), Packet{});
    }
    static void on(const Packet& /*packet*/, tidemark::Context& sim) {
        const int size = sim.random().integer(0, 1500);
        if (size > 1300) std::printf("router %u forwards %d bytes\n", sim.self(), size);
        if (size > 1400) tidemark::log_at_commit(sim, spdlog::level::warn, "{} is large", size);
        if (size < 100) tidemark::log_at_commit(sim, *faults, spdlog::level::err, "router {} got a runt", sim.self());
        tidemark::log_at_commit(sim, *faults, spdlog::level::debug, "below the level");
        forward(sim);
    }
};

}  // namespace

int main(int argc, char** argv) {
    faults = spdlog::basic_logger_mt("faults", "faults.log");
    spdlog::set_pattern("%E.%e [%n] [%l] %v");
    return tidemark::run<Router>(argc, argv);
}
